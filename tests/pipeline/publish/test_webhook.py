import os

from pipeline.publish.webhook import notify_failure
from pipeline.settings import Settings
from tests.servers import webhook_receiver


def test_a_failure_is_posted_without_secrets():
    key = os.environ["AWS_SECRET_ACCESS_KEY"]
    with webhook_receiver() as (url, received):
        notify_failure(Settings(webhook=url), "run", f"Refused {key} at https://me:pass@host/a?token=1", "id")
    assert received[0]["text"] == "skewline run failed: Refused *** at https://***@host/a?***"
    assert received[0]["run_id"] == "id"


def test_a_webhook_that_fails_is_tried_again_and_logged_without_its_url(caplog):
    with webhook_receiver(status=500) as (url, received):
        notify_failure(Settings(webhook=url), "run", "Why.")
    assert len(received) == 3
    assert "could not be called (500)" in caplog.text
    assert "token-that-is-secret" not in caplog.text
