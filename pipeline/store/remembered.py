"""History that is asked of the store once, however many stages read it."""

from typing import IO, Any

from pipeline.store.files import Files
from pipeline.store.stamp_index import STAMP_INDEX

_HISTORY = ("tables/", f"{STAMP_INDEX}/")
_MOST_BYTES = 64 * 2**20


class Remembered:
    """The files of `base`, for one underlying's work under the store's lock: nobody else changes its history."""

    def __init__(self, base: Files) -> None:
        self._base = base
        self._listings: dict[str, list[str]] = {}
        self._versions: dict[str, dict[str, str]] = {}
        # The end of each file, and whether that is all of it. The least recently used comes first.
        self._tails: dict[str, tuple[bytes | None, bool]] = {}
        self._bytes = 0

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker that is sent these starts with nothing remembered.
        return Remembered, (self._base,)

    def url(self, path: str = "") -> str:
        return self._base.url(path)

    def read(self, path: str, last: int | None = None) -> bytes | None:
        if not path.startswith(_HISTORY):
            return self._base.read(path, last)
        tail, whole = self._tails.get(path, (None, False))
        if not whole and not (last and tail and last <= len(tail)):
            tail = self._base.read(path, last)
            whole = tail is None or last is None or len(tail) < last
        self._keep(path, tail, whole)
        return tail[-last:] if tail and last else tail

    def read_span(self, path: str, start: int, end: int) -> bytes | None:
        return self._base.read_span(path, start, end)

    def write(self, path: str, content: bytes) -> None:
        self._forget(path)  # a write that fails may yet have been made
        listings = self._take_listings(path)
        self._base.write(path, content)
        if path.startswith(_HISTORY):
            self._keep(path, content, whole=True)
        for folder, names in listings.items():
            self._listings[folder] = sorted({*names, path.removeprefix(f"{folder}/").partition("/")[0]})

    def upload(self, path: str, source: IO[bytes]) -> None:
        self._forget(path)
        self._take_listings(path)
        self._base.upload(path, source)

    def create(self, path: str, content: bytes) -> bool:
        self._forget(path)
        self._take_listings(path)
        return self._base.create(path, content)

    def names(self, folder: str) -> list[str]:
        if not folder.startswith(_HISTORY):
            return self._base.names(folder)
        if folder not in self._listings:
            self._listings[folder] = self._base.names(folder)
        return list(self._listings[folder])

    def versions(self, folder: str) -> dict[str, str]:
        if folder not in self._versions:
            self._versions[folder] = self._base.versions(folder)
        return dict(self._versions[folder])

    def modified(self, folder: str) -> dict[str, float]:
        return self._base.modified(folder)

    def remove(self, path: str) -> None:
        self._listings, self._versions, self._tails, self._bytes = {}, {}, {}, 0
        self._base.remove(path)

    def _keep(self, path: str, tail: bytes | None, whole: bool) -> None:
        self._forget(path)
        self._tails[path] = tail, whole
        self._bytes += len(tail or b"")
        while self._bytes > _MOST_BYTES:
            self._forget(next(iter(self._tails)))

    def _forget(self, path: str) -> None:
        tail, _ = self._tails.pop(path, (None, False))
        self._bytes -= len(tail or b"")

    def _take_listings(self, path: str) -> dict[str, list[str]]:
        """Those of the folders that hold `path`, which is about to change."""
        parent, _, name = path.rpartition("/")
        self._versions.get(parent, {}).pop(name, None)
        folders = [folder for folder in self._listings if path.startswith(f"{folder}/")]
        return {folder: self._listings.pop(folder) for folder in folders}
