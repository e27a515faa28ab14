"""Requests to S3, and when to try one again. Credentials, region and endpoint come from the usual AWS settings."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import botocore.exceptions as boto
import s3fs
import tenacity

from pipeline.errors import InputError
from pipeline.redaction import redact
from pipeline.store.files import StorageError

Answer = TypeVar("Answer")

ATTEMPTS = 6
FIRST_WAIT_SECONDS = 0.25  # doubled after each attempt
SILENCE_SECONDS = 20.0  # ends an attempt, well inside the 30 s in which a lease's holder must land a write
_SLOWEST_BYTES_PER_SECOND = 50_000

log = logging.getLogger(__name__)


class UnsupportedRequestError(StorageError):
    """The service speaks only part of S3."""


def filesystem() -> s3fs.S3FileSystem:
    """s3fs with no listings cache, whose calls leave waiting and trying again to `retrying`."""
    system = s3fs.S3FileSystem(
        use_listings_cache=False,
        # One GET a file. Several ranged ones could join halves of two versions.
        max_concurrency=1,
        config_kwargs={"retries": {"total_max_attempts": 1}, "read_timeout": SILENCE_SECONDS},
    )
    system.retries = 1
    return system


def retrying(action: str, url: str, call: Callable[[], Answer]) -> Answer:
    """`call()`, tried again with back-off after a passing error.

    FileNotFoundError and FileExistsError are answers and pass through; other errors become a StorageError.
    """
    attempts = tenacity.Retrying(
        retry=tenacity.retry_if_exception(_is_passing),
        wait=tenacity.wait_exponential(FIRST_WAIT_SECONDS) + tenacity.wait_random(0, FIRST_WAIT_SECONDS),
        stop=tenacity.stop_after_attempt(ATTEMPTS),
        before_sleep=lambda _: log.info("S3 did not %s %s; trying again", action, redact(url)),
        reraise=True,
    )
    try:
        return attempts(call)
    except (OSError, boto.BotoCoreError, *s3fs.core.S3_RETRYABLE_ERRORS) as error:
        if _response(error).get("Error", {}).get("Code") == "NoSuchBucket":
            raise InputError(
                f"{redact(url)}: there is no such bucket. Create it, or check its name."
            ) from None
        if _status(error) == 412:
            raise FileExistsError(url) from None
        if _status(error) == 501:
            raise UnsupportedRequestError(
                redact(f"Could not {action} {url}: {error}. The service must support conditional writes.")
            ) from None
        if isinstance(error, FileNotFoundError | FileExistsError):
            raise
        remedy = (
            "Run again once S3 answers" if _is_passing(error) else "Check the AWS credentials and endpoint"
        )
        cause = str(error) or "no answer in time"
        # Not chained: botocore's own text can hold the endpoint's password.
        raise StorageError(
            redact(f"Could not {action} {url}: {cause}. What was stored before is intact. {remedy}.")
        ) from None


def _response(error: BaseException) -> dict:
    return error.__cause__.response if isinstance(error.__cause__, boto.ClientError) else {}


def _status(error: BaseException) -> int | None:
    return _response(error).get("ResponseMetadata", {}).get("HTTPStatusCode")


def _is_passing(error: BaseException) -> bool:
    if status := _status(error):
        # 409 is two conditional writes at once; S3 reports an idle upload as a 400 RequestTimeout.
        return (
            status in (408, 409, 429) or (status >= 500 and status != 501) or isinstance(error, TimeoutError)
        )
    return isinstance(error, (boto.ConnectionError, ConnectionError, *s3fs.core.S3_RETRYABLE_ERRORS))


def request_on(request: str, url: str, **terms: Any) -> Any:
    bucket, _, key = url.removeprefix("s3://").partition("/")
    return filesystem().call_s3(request, Bucket=bucket, Key=key, **terms)


def time_to_send(content: bytes) -> float:
    """The read timeout starts only once all is sent, so it would never end a stalled upload."""
    return SILENCE_SECONDS + len(content) / _SLOWEST_BYTES_PER_SECOND
