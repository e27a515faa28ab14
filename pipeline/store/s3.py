"""The store, and inputs, on S3. Credentials, region and endpoint come from the usual AWS settings."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import botocore.exceptions as boto
import s3fs
import tenacity

from pipeline.errors import InputError
from pipeline.redaction import redact
from pipeline.store.files import StorageError

Answer = TypeVar("Answer")

ATTEMPTS = 6
FIRST_WAIT_SECONDS = 0.25  # doubled after each attempt

log = logging.getLogger(__name__)


def filesystem() -> s3fs.S3FileSystem:
    """s3fs with no listings cache, whose calls leave waiting and trying again to `retrying`."""
    system = s3fs.S3FileSystem(
        use_listings_cache=False,
        # One GET a file. Several ranged ones could join halves of two versions.
        max_concurrency=1,
        config_kwargs={"retries": {"total_max_attempts": 1}, "read_timeout": 60},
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
        if isinstance(error, FileNotFoundError | FileExistsError):
            raise
        remedy = (
            "Run again once S3 answers" if _is_passing(error) else "Check the AWS credentials and endpoint"
        )
        # Not chained: botocore's own text can hold the endpoint's password.
        raise StorageError(
            redact(f"Could not {action} {url}: {error}. What was stored before is intact. {remedy}.")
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


@dataclass(frozen=True)
class S3Files:
    """Holds no credentials, so it is safe to send to workers: each uses its own."""

    root: str

    def __post_init__(self) -> None:
        location = self.root.removeprefix("s3://")
        if not location.strip("/") or ":" in location.split("/")[0] or "@" in location.split("/")[0]:
            raise InputError(
                "The store must read s3://bucket/prefix. Credentials go in the AWS_* variables, not in the URL."
            )

    def url(self, path: str = "") -> str:
        return f"{self.root.rstrip('/')}/{path}".rstrip("/")

    def read(self, path: str, last: int | None = None) -> bytes | None:
        url = self.url(path)
        try:
            return retrying("read", url, lambda: filesystem().cat_file(url, start=-last if last else None))
        except FileNotFoundError:
            return None

    def write(self, path: str, content: bytes) -> None:
        url = self.url(path)
        retrying("write", url, lambda: filesystem().pipe_file(url, content))

    def create(self, path: str, content: bytes) -> bool:
        url = self.url(path)
        try:
            retrying("write", url, lambda: filesystem().pipe_file(url, content, mode="create"))
        except FileExistsError:
            # An attempt whose answer was lost may have been the one that wrote it.
            return self.read(path) == content
        return True

    def names(self, folder: str) -> list[str]:
        url = self.url(folder)
        try:
            entries = retrying("list", url, lambda: filesystem().ls(url))
        except FileNotFoundError:
            return []
        prefix = url.removeprefix("s3://") + "/"
        return sorted(
            {entry.removeprefix(prefix).rstrip("/") for entry in entries if entry.startswith(prefix)} - {""}
        )

    def modified(self, folder: str) -> dict[str, float]:
        url = self.url(folder)
        found = retrying("list", url, lambda: filesystem().find(url, detail=True))
        root = self.url().removeprefix("s3://") + "/"
        return {key.removeprefix(root): found[key]["LastModified"].timestamp() for key in sorted(found)}

    def remove(self, path: str) -> None:
        # File by file: s3fs's recursive `rm` reads names as patterns and does not report refusals.
        for url in map(self.url, self.modified(path)):
            retrying("remove", url, partial(filesystem().rm_file, url))
