"""Telling a file's format from its first bytes, and opening archives."""

import bz2
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from pipeline.errors import InputError
from pipeline.ingest import limits
from pipeline.ingest.formats.json import is_json, json_sheet
from pipeline.ingest.formats.parquet import parquet_sheet
from pipeline.ingest.formats.sheet import Sheet, SkippedFile
from pipeline.ingest.formats.text import text_sheet
from pipeline.ingest.formats.workbook import check_extent, is_workbook, workbook_sheets

_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_UNSUPPORTED = {
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first",
    b"%PDF": "a PDF document. Give the table as CSV",
    b"<": "a web page or XML, as a failed download often is. Download the table as CSV",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
}
_DAMAGE = (
    *(EOFError, OSError, ValueError, NotImplementedError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_NOT_DATA = {
    "hidden or system file": r"(^|/)(\.[^./]|~\$|__MACOSX/|(thumbs\.db|desktop\.ini)$)",
    "unfinished download or backup": r"(\.(part|partial|filepart|crdownload|download|tmp|bak|swp)(/|$)|~$)",
    "not market data": r"(^|/)(readme|licen[cs]e|notice|changelog|_success|_metadata|_common_metadata)[^/]*$"
    r"|\.(md|rst|pdf|docx?|html?|png|jpe?g|toml|ya?ml|ini|log|py|ipynb|r|sh|md5|sha\d*|crc)$",
}


def reason_to_skip(relative_path: str) -> str | None:
    """Why a file found in a folder or an archive is not read. Any other must be market data."""
    return next((why for why, pattern in _NOT_DATA.items() if re.search(pattern, relative_path, re.I)), None)


@dataclass(frozen=True)
class Unpacker:
    """Finds the sheets in one input file. Each must be read before the next is asked for."""

    scratch: Path
    encoding: str | None
    limit_bytes: int
    depth: int = 0

    def sheets(self, path: Path, source: str) -> Generator[Sheet | SkippedFile]:
        with path.open("rb") as file:
            start = file.read(512)
        if not start:
            raise InputError(f"{source}: the file is empty. Download or export it again.")
        for mark, what in _UNSUPPORTED.items():
            if start.startswith(mark) and not start.upper().startswith((b"<TICKER>", b"<DATE>")):
                raise InputError(f"{source}: this is {what}.")
        opener = next((opener for mark, opener in _COMPRESSED.items() if start.startswith(mark)), None)
        if opener or start.startswith((b"PK\x03\x04", b"PK\x05\x06")) or start[257:262] == b"ustar":
            yield from self._archived(path, source, opener, start)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):  # xls, whose sheets cannot be large
            yield from workbook_sheets(path, source)
        elif start.startswith(b"PAR1"):
            yield parquet_sheet(path, source)
        elif is_json(path):
            yield json_sheet(path, source, self.encoding)
        else:
            yield text_sheet(path, source, self.encoding)

    def _archived(
        self, path: Path, source: str, opener: Callable[[Path], Any] | None, start: bytes
    ) -> Iterator[Sheet | SkippedFile]:
        if self.depth >= limits.ARCHIVE_DEPTH:
            raise InputError(
                f"{source}: past the limit of {self.depth} archives in each other. Unpack it first."
            )
        try:
            if opener:
                yield from self._member(opener(path), source, self.limit_bytes)
            elif start.startswith(b"PK"):
                yield from self._zipped(path, source)
            else:
                yield from self._tarred(path, source)
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.errno not in (None, 22):  # the disk, not the archive
                raise
            raise InputError(
                f"{source}: the archive is cut short, damaged or locked ({error}). Download it again."
            ) from None

    def _zipped(self, path: Path, source: str) -> Iterator[Sheet | SkippedFile]:
        with zipfile.ZipFile(path) as archive:
            members = [
                (each.filename, each.file_size, each) for each in archive.infolist() if not each.is_dir()
            ]
            if is_workbook(archive):
                self._check_size(source, sum(size for _, size, _ in members))
                check_extent(archive, source)
                yield from workbook_sheets(path, source)
            else:
                yield from self._members(source, members, archive.open)

    def _tarred(self, path: Path, source: str) -> Iterator[Sheet | SkippedFile]:
        with tarfile.open(path, "r:", errors="replace") as archive:
            members = [(each.name.removeprefix("./"), each.size, each) for each in archive if each.isfile()]
            yield from self._members(source, members, archive.extractfile)

    def _members(
        self, source: str, members: list[tuple[str, int, Any]], opener: Callable[[Any], Any]
    ) -> Iterator[Sheet | SkippedFile]:
        if len(members) > limits.ARCHIVE_MEMBERS:
            raise InputError(
                f"{source}: past the limit of {limits.ARCHIVE_MEMBERS:,} files. Unpack it first."
            )
        total = sum(size for _, size, _ in members)
        self._check_size(source, total)
        for name, size, member in sorted(members, key=lambda member: member[0]):
            if reason := reason_to_skip(name):
                yield SkippedFile(f"{source}::{name}", reason)
            else:
                # Archives among the members share the limit, so that nesting does not multiply it.
                share = self.limit_bytes * size // max(total, 1)
                yield from self._member(opener(member), f"{source}::{name}", share)

    def _member(self, stream: IO[bytes], source: str, limit_bytes: int) -> Iterator[Sheet | SkippedFile]:
        """Unpacked under a name of our own, so that a member's name never becomes a path."""
        inner = replace(self, limit_bytes=limit_bytes, depth=self.depth + 1)
        with stream, tempfile.NamedTemporaryFile(dir=self.scratch) as copy:
            while chunk := stream.read(1 << 20):
                copy.write(chunk)
                inner._check_size(source, copy.tell())
            copy.flush()
            yield from inner.sheets(Path(copy.name), source)

    def _check_size(self, source: str, size: int) -> None:
        if size > self.limit_bytes:
            raise InputError(
                f"{source}: expands past the limit of {self.limit_bytes:,} bytes for an archive of its size "
                f"({limits.EXPANSION} times). If it is market data, unpack it first."
            )
