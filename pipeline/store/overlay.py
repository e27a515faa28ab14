"""A store that can be written to without being changed."""

from collections.abc import Iterable
from typing import IO, NamedTuple

from pipeline.store.files import Files


class Write(NamedTuple):
    path: str
    content: bytes


def commit(files: Files, writes: Iterable[Write]) -> None:
    """In their order, so that a crash leaves what it would have left had they been made here."""
    for write in writes:
        files.write(*write)


class Overlay:
    """The files of `base`, under the `writes` made here, which stay in this process's memory.

    Only writes inside the folder `through` reach `base`.
    """

    def __init__(self, base: Files, through: str | None = None) -> None:
        self._base, self._through = base, through
        self._written: dict[str, bytes] = {}
        self.writes: list[Write] = []

    def url(self, path: str = "") -> str:
        return self._base.url(path)

    def read(self, path: str, last: int | None = None) -> bytes | None:
        if path in self._written:
            return self._written[path][-last:] if last else self._written[path]
        return self._base.read(path, last)

    def read_span(self, path: str, start: int, end: int) -> bytes | None:
        if path in self._written:
            return self._written[path][start:end]
        return self._base.read_span(path, start, end)

    def write(self, path: str, content: bytes) -> None:
        if self._through and path.startswith(f"{self._through}/"):
            self._base.write(path, content)
        else:
            self._written[path] = content
            self.writes.append(Write(path, content))

    def upload(self, path: str, source: IO[bytes]) -> None:
        self.write(path, source.read())

    def create(self, path: str, content: bytes) -> bool:
        if is_new := self.read(path, 1) is None:
            self.write(path, content)
        return is_new

    def names(self, folder: str) -> list[str]:
        inside = (path.removeprefix(f"{folder}/") for path in self._written if path.startswith(f"{folder}/"))
        return sorted({*self._base.names(folder), *(path.partition("/")[0] for path in inside)})

    def versions(self, folder: str) -> dict[str, str]:
        stored = self._base.versions(folder).items()
        return {name: version for name, version in stored if f"{folder}/{name}" not in self._written}

    def modified(self, folder: str) -> dict[str, float]:
        return self._base.modified(folder)

    def remove(self, path: str) -> None:
        raise PermissionError(f"{self.url(path)} is only being read")
