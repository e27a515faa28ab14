"""A store as its one writer sees it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from pipeline.store import lock
from pipeline.store.files import Files, StorageError
from pipeline.store.store import Store, open_files


@contextmanager
def writing(store: Store, timeout_seconds: float) -> Iterator[Store]:
    """`store`, locked against other writers.

    The lock is taken as soon as anything is found in the store or written to it. Until then the store need
    not exist, so that bad input leaves nothing behind.
    """
    files = _LockedFiles(store.files, timeout_seconds)
    try:
        locked = Store(files)
        locked.exists()
        yield locked
    finally:
        files.release()


class _LockedFiles:
    def __init__(self, files: Files, timeout_seconds: float) -> None:
        self._files = files
        self._timeout_seconds = timeout_seconds
        self._lock: lock.Lock | None = None
        self._released = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers get the plain files: they write only shards, which need no lock.
        return open_files, (self.url(),)

    def hold(self) -> Files:
        if self._released:  # by a thread that an interrupt left behind
            raise StorageError(f"This run has given up its lock on {self.url()}.")
        self._lock = self._lock or lock.acquire(self._files, self._timeout_seconds)
        return self._lock.files()

    def release(self) -> None:
        self._released = True
        if self._lock:
            self._lock.release()

    def url(self, path: str = "") -> str:
        return self._files.url(path)

    def read(self, path: str, last: int | None = None) -> bytes | None:
        content = self._files.read(path, last)
        if content is not None and self._lock is None:  # the store exists, and may change until it is locked
            return self.hold().read(path, last)
        return content

    def read_span(self, path: str, start: int, end: int) -> bytes | None:
        return self._files.read_span(path, start, end)

    def names(self, folder: str) -> list[str]:
        return self._files.names(folder)

    def versions(self, folder: str) -> dict[str, str]:
        return self._files.versions(folder)

    def modified(self, folder: str) -> dict[str, float]:
        return self._files.modified(folder)

    def write(self, path: str, content: bytes) -> None:
        self.hold().write(path, content)

    def upload(self, path: str, source: IO[bytes]) -> None:
        self.hold().upload(path, source)

    def create(self, path: str, content: bytes) -> bool:
        return self.hold().create(path, content)

    def remove(self, path: str) -> None:
        self.hold().remove(path)
