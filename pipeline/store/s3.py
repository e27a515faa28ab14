"""The store on S3."""

import mimetypes
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from pipeline.errors import InputError
from pipeline.store.files import StorageError
from pipeline.store.s3_requests import (
    Answer,
    UnsupportedRequestError,
    filesystem,
    request_on,
    retrying,
    time_to_send,
)

PART_BYTES = 32 * 2**20  # S3 takes up to 10,000 parts, of 5 MiB or more
_LARGEST_PUT = 5 * 2**30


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
        return self._get(path, start=-last if last else None)

    def read_span(self, path: str, start: int, end: int) -> bytes | None:
        return self._get(path, start=start, end=end)

    def write(self, path: str, content: bytes) -> None:
        if self.check_lock is None:
            self._put(path, content)
            return
        # A request can be held up on its way, and arrive after the next writer's. S3 then refuses this one.
        try:
            self._put(path, content, **self._unless_changed(path))
        except (FileExistsError, FileNotFoundError, UnsupportedRequestError):
            # Under the lock, either an attempt whose answer was lost wrote it, or the service lacks If-Match.
            if self.read(path) != content:
                self._put(path, content)

    def upload(self, path: str, source: IO[bytes]) -> None:
        """In parts, each tried again by itself. The file appears when the last request joins them."""
        url = self.url(path)

        def send(request: str, **terms: Any) -> Any:
            return self._change("write", url, lambda: request_on(request, url, **terms))

        upload = {"UploadId": send("create_multipart_upload")["UploadId"]}
        try:
            parts = []
            for number, body in enumerate(iter(partial(source.read, PART_BYTES), b""), 1):
                sent = send("upload_part", PartNumber=number, Body=body, timeout=time_to_send(body), **upload)
                parts.append({"PartNumber": number, "ETag": sent["ETag"]})
            send("complete_multipart_upload", MultipartUpload={"Parts": parts}, **upload)
        except FileNotFoundError:
            raise StorageError(f"S3 lost the upload of {url} before it was complete. Run again.") from None
        except BaseException:
            with suppress(StorageError, FileNotFoundError):  # a lifecycle rule then clears the parts
                send("abort_multipart_upload", **upload)
            raise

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

    def _get(self, path: str, **span: int | None) -> bytes | None:
        url = self.url(path)
        try:
            return retrying("read", url, lambda: filesystem().cat_file(url, **span))
        except FileNotFoundError:
            return None

    def _unless_changed(self, path: str) -> dict[str, str]:
        """The condition of a PUT that the file is still as it is now."""
        url = self.url(path)
        try:
            head = retrying("read", url, lambda: request_on("head_object", url))
        except FileNotFoundError:
            return {"IfNoneMatch": "*"}
        return {"IfMatch": head["ETag"]}

    def _put(self, path: str, content: bytes, **condition: str) -> None:
        url = self.url(path)
        options = {
            "ContentType": mimetypes.guess_type(path)[0] or "application/octet-stream",
            "chunksize": _LARGEST_PUT,  # s3fs would not pass the condition on to an upload in parts
            "timeout": time_to_send(content),
        }
        self._change("write", url, lambda: filesystem().pipe_file(url, content, **options, **condition))

    def _change(self, action: str, url: str, call: Callable[[], Answer]) -> Answer:
        def attempt() -> Answer:
            if self.check_lock:
                self.check_lock()
            return call()

        return retrying(action, url, attempt)
