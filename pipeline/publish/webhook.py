"""Telling someone that a run failed, or met something that needs a look."""

import http.client
import json
import logging
import urllib.request
from http import HTTPStatus
from typing import Any
from urllib.error import HTTPError

import tenacity

from pipeline.redaction import redact
from pipeline.settings import Settings

_FAULTS = (OSError, ValueError, http.client.HTTPException)
_BODY_REFUSED = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)

log = logging.getLogger(__name__)


def notify_failure(settings: Settings, job: str, message: str, run_id: str | None = None) -> None:
    """POST to the webhook, if there is one. `text` is what chat services show."""
    _send(settings, job, run_id, text=f"skewline {job} failed: {message}", error=message)


def notify(settings: Settings, job: str, message: str, run_id: str | None = None) -> None:
    """As `notify_failure`, for what did not fail the run: `error` is null, and `notice` has the message."""
    _send(settings, job, run_id, text=f"skewline {job}: {message}", error=None, notice=message)


def _send(settings: Settings, job: str, run_id: str | None, **words: str | None) -> None:
    if settings.webhook is None:
        return
    url = settings.webhook.get_secret_value()
    body = {name: text and redact(text) for name, text in words.items()}
    try:
        try:
            _post(url, body | {"job": job, "store": redact(settings.store), "run_id": run_id})
        except HTTPError as refusal:
            if refusal.code not in _BODY_REFUSED:
                raise
            _post(url, {"text": body["text"]})  # Google Chat, for one, refuses any field it does not know
    except _FAULTS as error:
        # The error's own text could quote the URL, which is a secret.
        log.warning("The webhook could not be called (%s)", getattr(error, "code", type(error).__name__))


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, HTTPError):
        return error.code in _BUSY or error.code >= HTTPStatus.INTERNAL_SERVER_ERROR
    return isinstance(error, _FAULTS)


@tenacity.retry(
    retry=tenacity.retry_if_exception(_may_pass),
    wait=tenacity.wait_exponential(0.5),
    stop=tenacity.stop_after_attempt(3),
    reraise=True,
)
def _post(url: str, body: dict[str, str | None]) -> None:
    request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    urllib.request.build_opener(_Reposting).open(request, timeout=10).close()


class _Reposting(urllib.request.HTTPRedirectHandler):
    """urllib's own follows a 301 or 302 with an empty GET, which looks like success, and a 307 or 308 not at all."""

    def redirect_request(
        self, req: urllib.request.Request, fp: Any, code: int, msg: str, headers: Any, newurl: str
    ) -> urllib.request.Request | None:
        if not newurl.startswith(("https://", f"{req.type}://")):
            return None  # it would go unencrypted, so the redirect is reported as the answer
        if code == HTTPStatus.SEE_OTHER:  # the POST was taken
            return super().redirect_request(req, fp, code, msg, headers, newurl)
        return urllib.request.Request(newurl, req.data, req.headers)
