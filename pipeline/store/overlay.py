"""A store that can be written to without being changed."""

from pipeline.store.files import Files


class Overlay:
    """The files of `base`, under whatever has been written here, which stays in this process's memory."""

    def __init__(self, base: Files) -> None:
        self._base = base
        self._written: dict[str, bytes] = {}

    def url(self, path: str = "") -> str:
        return self._base.url(path)

    def read(self, path: str, last: int | None = None) -> bytes | None:
        if path in self._written:
            return self._written[path][-last:] if last else self._written[path]
        return self._base.read(path, last)

    def write(self, path: str, content: bytes) -> None:
        self._written[path] = content

    def create(self, path: str, content: bytes) -> bool:
        if is_new := self.read(path, 1) is None:
            self.write(path, content)
        return is_new

    def names(self, folder: str) -> list[str]:
        inside = (path.removeprefix(f"{folder}/") for path in self._written if path.startswith(f"{folder}/"))
        return sorted({*self._base.names(folder), *(path.partition("/")[0] for path in inside)})

    def modified(self, folder: str) -> dict[str, float]:
        return self._base.modified(folder)

    def remove(self, path: str) -> None:
        raise PermissionError(f"{self.url(path)} is only being read")
