"""The store, and inputs, on S3. Credentials, region and endpoint come from the usual AWS settings."""

import logging
import mimetypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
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
_LARGEST_PUT = 5 * 2**30

log = logging.getLogger(__name__)


class _UnsupportedRequestError(StorageError):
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
            raise _UnsupportedRequestError(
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


@dataclass(frozen=True)
class S3Files:
    """Holds no credentials, so it is safe to send to workers: each uses its own."""

    root: str
    check_lock: Callable[[], None] | None = None  # for the holder of a lease: raises once that is lost

    def __post_init__(self) -> None:
        location = self.root.removeprefix("s3://")
        if not location.strip("/") or ":" in location.split("/")[0] or "@" in location.split("/")[0]:
            raise InputError(
                "The store must read s3://bucket/prefix. Credentials go in the AWS_* variables, not in the URL."
            )
        if {"", ".", ".."} & set(location.rstrip("/").split("/")):
            raise InputError(
                f"The store {self.root} has an empty or dotted part, as an unset variable leaves. "
                "Write s3://bucket/prefix."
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
        if self.check_lock is None:
            self._put(path, content)
            return
        # A request can be held up on its way, and arrive after the next writer's. S3 then refuses this one.
        try:
            self._put(path, content, **self._unless_changed(path))
        except (FileExistsError, FileNotFoundError, _UnsupportedRequestError):
            # Under the lock, either an attempt whose answer was lost wrote it, or the service lacks If-Match.
            if self.read(path) != content:
                self._put(path, content)

    def create(self, path: str, content: bytes) -> bool:
        try:
            self._put(path, content, IfNoneMatch="*")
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

    def versions(self, folder: str) -> dict[str, str]:
        url = self.url(folder)
        try:
            entries = retrying("list", url, lambda: filesystem().ls(url, detail=True))
        except FileNotFoundError:
            return {}
        return {each["name"].rpartition("/")[2]: each["ETag"] for each in entries if each.get("ETag")}

    def modified(self, folder: str) -> dict[str, float]:
        url = self.url(folder)
        found = retrying("list", url, lambda: filesystem().find(url, detail=True))
        root = self.url().removeprefix("s3://") + "/"
        return {key.removeprefix(root): found[key]["LastModified"].timestamp() for key in sorted(found)}

    def remove(self, path: str) -> None:
        # File by file: s3fs's recursive `rm` reads names as patterns and does not report refusals.
        for url in map(self.url, self.modified(path)):
            self._change("remove", url, partial(filesystem().rm_file, url))

    def _unless_changed(self, path: str) -> dict[str, str]:
        """The condition of a PUT that the file is still as it is now."""
        url = self.url(path)
        bucket, _, key = url.removeprefix("s3://").partition("/")
        try:
            head = retrying("read", url, lambda: filesystem().call_s3("head_object", Bucket=bucket, Key=key))
        except FileNotFoundError:
            return {"IfNoneMatch": "*"}
        return {"IfMatch": head["ETag"]}

    def _put(self, path: str, content: bytes, **condition: str) -> None:
        url = self.url(path)
        options = {
            "ContentType": mimetypes.guess_type(path)[0] or "application/octet-stream",
            "chunksize": _LARGEST_PUT,  # s3fs would not pass the condition on to an upload in parts
            # The read timeout starts only once all is sent, so it would never end a stalled upload.
            "timeout": SILENCE_SECONDS + len(content) / _SLOWEST_BYTES_PER_SECOND,
        }
        self._change("write", url, lambda: filesystem().pipe_file(url, content, **options, **condition))

    def _change(self, action: str, url: str, call: Callable[[], Any]) -> None:
        def attempt() -> None:
            if self.check_lock:
                self.check_lock()
            call()

        retrying(action, url, attempt)
