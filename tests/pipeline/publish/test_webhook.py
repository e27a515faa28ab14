import os

import pytest

from pipeline.publish.webhook import notify, notify_failure
from pipeline.settings import Settings
from tests.servers import webhook_receiver


def test_a_failure_is_posted_without_secrets():
    key = os.environ["AWS_SECRET_ACCESS_KEY"]
    with webhook_receiver() as (url, received):
        notify_failure(Settings(webhook=url), "run", f"Refused {key} at https://me:pass@host/a?token=1", "id")
    assert received[0]["text"] == "skewline run failed: Refused *** at https://***@host/a?***"
    assert received[0]["run_id"] == "id"
    assert received[0].keys() == {"text", "job", "error", "store", "run_id"}


def test_a_notice_has_the_fields_of_a_failure_and_no_error():
    with webhook_receiver() as (url, received):
        notify(Settings(webhook=url, store="desk"), "run", "Set aside a.csv.", "id")
    assert received == [
        {
            "text": "skewline run: Set aside a.csv.",
            "job": "run",
            "error": None,
            "notice": "Set aside a.csv.",
            "store": "desk",
            "run_id": "id",
        }
    ]


def test_a_service_that_refuses_unknown_fields_gets_the_text_alone(caplog):
    with webhook_receiver(lambda body: 200 if body.keys() == {"text"} else 400) as (url, received):
        notify_failure(Settings(webhook=url), "run", "Why.")
    assert received[1:] == [{"text": "skewline run failed: Why."}]
    assert not caplog.text


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_gets_the_same_post(status):
    with webhook_receiver() as (moved, arrived), webhook_receiver(status, moved) as (url, sent):
        notify_failure(Settings(webhook=url), "run", "Why.")
    assert arrived == sent
    assert arrived[0]["error"] == "Why."


def test_a_redirect_that_leads_nowhere_is_logged(caplog):
    with webhook_receiver(302) as (url, _):
        notify_failure(Settings(webhook=url), "run", "Why.")
    assert "could not be called (302)" in caplog.text


def test_a_webhook_that_fails_is_tried_again_and_logged_without_its_url(caplog):
    with webhook_receiver(status=500) as (url, received):
        notify_failure(Settings(webhook=url), "run", "Why.")
    assert len(received) == 3
    assert "could not be called (500)" in caplog.text
    assert "token-that-is-secret" not in caplog.text
