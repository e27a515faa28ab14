"""Telling someone that a run failed."""

import http.client
import json
import logging
import urllib.request

import tenacity

from pipeline.redaction import redact
from pipeline.settings import Settings

_FAULTS = (OSError, ValueError, http.client.HTTPException)

log = logging.getLogger(__name__)


def notify_failure(settings: Settings, job: str, message: str, run_id: str | None = None) -> None:
    """POST to the webhook, if there is one. `text` is what chat services show."""
    if settings.webhook is None:
        return
    message = redact(message)
    body = {
        "text": f"skewline {job} failed: {message}",
        "job": job,
        "error": message,
        "store": redact(settings.store),
        "run_id": run_id,
    }
    try:
        _post(settings.webhook.get_secret_value(), json.dumps(body).encode())
    except _FAULTS as error:
        # The error's own text could quote the URL, which is a secret.
        log.warning("The webhook could not be called (%s)", getattr(error, "code", type(error).__name__))


@tenacity.retry(
    retry=tenacity.retry_if_exception_type(_FAULTS),
    wait=tenacity.wait_exponential(0.5),
    stop=tenacity.stop_after_attempt(3),
    reraise=True,
)
def _post(url: str, body: bytes) -> None:
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    urllib.request.urlopen(request, timeout=10).close()
