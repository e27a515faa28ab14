"""Whole files under one root, each write all or nothing."""

import io
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol

from pipeline.errors import SkewlineError

# Half-written files stay out of tables/, where a reader's glob would find them.
TEMPORARY = "work/tmp"


class StorageError(SkewlineError):
    """The disk or the object store refused."""


class Files(Protocol):
    """Paths are relative to the root, with forward slashes."""

    def url(self, path: str = "") -> str:
        """Where another program finds `path`."""

    def read(self, path: str, last: int | None = None) -> bytes | None:
        """The file, or at most its `last` bytes; None if there is no such file."""

    def read_span(self, path: str, start: int, end: int) -> bytes | None:
        """The bytes from `start` up to `end` of a file that never changes."""

    def write(self, path: str, content: bytes) -> None:
        """Create or replace the file. A reader sees the old content or the new."""

    def upload(self, path: str, source: IO[bytes]) -> None:
        """As `write`, for content too large to hold, at a path that nobody else writes."""

    def create(self, path: str, content: bytes) -> bool:
        """As `write`, but only if there is no such file; whether it was written."""

    def names(self, folder: str) -> list[str]:
        """Names of the files and folders directly in `folder`, sorted."""

    def versions(self, folder: str) -> dict[str, str]:
        """By name, a mark of the content of those files in `folder` for which the store lists one."""

    def modified(self, folder: str) -> dict[str, float]:
        """Unix time of the last write to each file under `folder`, by path."""

    def remove(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""


@dataclass(frozen=True)
class LocalFiles:
    root: Path

    def url(self, path: str = "") -> str:
        return str(self.root / path)

    def read(self, path: str, last: int | None = None) -> bytes | None:
        with self._reporting("read", path):
            try:
                with (self.root / path).open("rb") as file:
                    if last is not None:
                        file.seek(max(0, os.fstat(file.fileno()).st_size - last))
                    return file.read()
            except (FileNotFoundError, NotADirectoryError):
                return None

    def read_span(self, path: str, start: int, end: int) -> bytes | None:
        with self._reporting("read", path):
            try:
                with (self.root / path).open("rb") as file:
                    file.seek(start)
                    return file.read(end - start)
            except (FileNotFoundError, NotADirectoryError):
                return None

    def write(self, path: str, content: bytes) -> None:
        self.upload(path, io.BytesIO(content))

    def upload(self, path: str, source: IO[bytes]) -> None:
        with self._staged(path, source) as staged:
            staged.replace(self.root / path)

    def create(self, path: str, content: bytes) -> bool:
        with self._staged(path, io.BytesIO(content)) as staged:
            try:
                os.link(staged, self.root / path)
            except FileExistsError:
                return False
        return True

    def names(self, folder: str) -> list[str]:
        with self._reporting("list", folder):
            place = self.root / folder
            return sorted(entry.name for entry in place.iterdir()) if place.is_dir() else []

    def versions(self, folder: str) -> dict[str, str]:
        return {}

    def modified(self, folder: str) -> dict[str, float]:
        times = {}
        for entry in sorted((self.root / folder).rglob("*")):
            try:
                if entry.is_file():
                    times[entry.relative_to(self.root).as_posix()] = entry.stat().st_mtime
            except FileNotFoundError:  # another process finished with it meanwhile
                continue
        return times

    def remove(self, path: str) -> None:
        with self._reporting("remove", path):
            target = self.root / path
            if target.is_dir():
                shutil.rmtree(target)
            else:
                target.unlink(missing_ok=True)

    @contextmanager
    def _staged(self, path: str, source: IO[bytes]) -> Iterator[Path]:
        """The content safely on disk under a temporary name, for the caller to move into place."""
        staged = self.root / TEMPORARY / uuid.uuid4().hex
        target_folder = (self.root / path).parent
        with self._reporting("write", path):
            staged.parent.mkdir(parents=True, exist_ok=True)
            try:
                with staged.open("wb") as file:
                    shutil.copyfileobj(source, file)
                    file.flush()
                    os.fsync(file.fileno())
                target_folder.mkdir(parents=True, exist_ok=True)
                yield staged
                _sync_folder(target_folder)
            finally:
                staged.unlink(missing_ok=True)

    @contextmanager
    def _reporting(self, action: str, path: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"Could not {action} {self.url(path)}: {error.strerror}. What was stored before is intact; "
                "put that right and run again."
            ) from error


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, so that a manifest never precedes its files."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
