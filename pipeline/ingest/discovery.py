"""From files, folders, globs and S3 URLs to the list of files to read."""

import glob
import hashlib
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pipeline.errors import InputError
from pipeline.ingest import limits
from pipeline.ingest.formats.containers import reason_to_skip
from pipeline.ingest.formats.sheet import SkippedFile
from pipeline.redaction import redact
from pipeline.store.store import MARKER


@dataclass(frozen=True)
class InputFile:
    location: str  # an absolute path or an s3:// URL
    size: int
    listed: bool  # found in a folder or by a pattern, not named by the user
    etag: str | None = None  # S3's mark of the content, which spares a download

    @property
    def source(self) -> str:
        """The location as text that can be stored, whatever bytes the file's name has."""
        return self.location.encode(errors="backslashreplace").decode()

    def local_copy(self, folder: Path) -> Path:
        if not self.location.startswith("s3://"):
            return Path(self.location)
        from pipeline.store import s3_requests  # slow to import

        copy = folder / uuid.uuid4().hex
        try:
            s3_requests.retrying(
                "read", self.location, lambda: s3_requests.filesystem().get_file(self.location, str(copy))
            )
        except FileNotFoundError:
            raise InputError(
                f"{self.source}: it was removed while the inputs were read. Run again."
            ) from None
        return copy


def content_fingerprint(path: Path, source: str) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror}). Check its permissions.") from error


def _stop(source: str, error: InputError) -> None:
    raise error


def discover(
    inputs: Sequence[str | Path], refuse: Callable[[str, InputError], None] = _stop
) -> tuple[list[InputFile], list[SkippedFile]]:
    """Files in the order given, and by name within a folder. `refuse` hears of an input that yields none."""
    files: dict[str, InputFile] = {}
    skipped: list[SkippedFile] = []
    errors = []
    for given in map(str, inputs):
        try:
            found = _found(given)
        except InputError as error:
            refuse(redact(given), error)
            errors.append(error)
            continue
        for each in found:
            if isinstance(each, SkippedFile):
                skipped.append(each)
            elif each.size > limits.FILE_BYTES:
                limit = f"{each.source}: past the limit of {limits.FILE_BYTES:,} bytes. Split it."
                refuse(each.source, InputError(limit))
            else:
                files.setdefault(each.location, each)
    if errors and not files:  # no file is at fault, so there is nothing to set aside
        raise errors[0]
    return list(files.values()), skipped


def _found(given: str) -> list[InputFile | SkippedFile]:
    if not given or "\0" in given or ("://" in given and not given.startswith("s3://")):
        scheme = f"{given.split('://')[0]} URL" if "://" in given else "blank"
        raise InputError(f"An input must be a file, folder, glob or s3:// URL, not a {scheme}.")
    found = list(_on_s3(given) if given.startswith("s3://") else _on_disk(given))
    if not any(isinstance(each, InputFile) for each in found):
        raise InputError(f"{given}: there is no data file there. Check the path or the pattern.")
    return found


def _on_disk(given: str) -> Iterator[InputFile | SkippedFile]:
    path = Path(os.path.expanduser(given))  # noqa: PTH111 - unlike Path's, it leaves ~$book.xlsx alone
    try:
        if path.is_dir():
            yield from _in_folder(path.resolve(), set())
        elif path.is_file():
            yield _local_file(path, listed=False)
        elif path.exists():
            raise InputError(f"{given}: not an ordinary file. Save its content to one first.")
        elif glob.has_magic(given):
            for match in sorted(glob.glob(str(path), recursive=True)):  # noqa: PTH207 - the pattern may be absolute
                yield from _entry(Path(match), set())
        else:
            raise InputError(f"{given}: there is no such file or folder. Check the path.")
    except OSError as error:
        raise InputError(
            f"{error.filename or given}: cannot be read ({error.strerror}). Check the path."
        ) from error


def _in_folder(folder: Path, seen: set[Path]) -> Iterator[InputFile | SkippedFile]:
    if folder in seen:  # a link back up the tree
        return
    seen.add(folder)
    if (folder / MARKER).is_file():
        yield SkippedFile(str(folder), "a skewline store")
        return
    for entry in sorted(folder.iterdir()):
        yield from _entry(entry, seen)


def _entry(path: Path, seen: set[Path]) -> Iterator[InputFile | SkippedFile]:
    name = InputFile(str(path), 0, True).source
    if reason := reason_to_skip(path.name + "/" * path.is_dir()):
        yield SkippedFile(name, reason)
    elif path.is_dir():
        yield from _in_folder(path.resolve(), seen)
    elif path.is_file():
        yield _local_file(path, listed=True)
    else:
        yield SkippedFile(name, "not an ordinary file")


def _local_file(path: Path, listed: bool) -> InputFile:
    """A link keeps its own name, which may say what it holds."""
    return InputFile(str(path.parent.resolve() / path.name), path.stat().st_size, listed)


def _on_s3(url: str) -> Iterator[InputFile | SkippedFile]:
    from pipeline.store import s3_requests  # slow to import

    path = url.removeprefix("s3://").rstrip("/")
    bucket = path.partition("/")[0]
    if not bucket or glob.has_magic(bucket) or "@" in bucket:
        raise InputError("An S3 input is s3://bucket/key, with credentials in the usual AWS settings.")
    lister = s3_requests.filesystem().glob if glob.has_magic(path) else s3_requests.filesystem().find
    try:
        found = s3_requests.retrying("list", url, lambda: lister(path, detail=True))
    except FileNotFoundError:
        found = {}
    objects = {key: info for key, info in sorted(found.items()) if info["type"] == "file" and key[-1] != "/"}
    stores = tuple(key.removesuffix(MARKER) for key in objects if PurePosixPath(key).name == MARKER)
    yield from (SkippedFile(f"s3://{store}", "a skewline store") for store in stores)
    for key, info in objects.items():
        within = key.removeprefix(f"{path}/") if key.startswith(f"{path}/") else PurePosixPath(key).name
        if key != path and (reason := reason_to_skip(within)):
            yield SkippedFile(f"s3://{key}", reason)
        elif not key.startswith(stores):
            yield InputFile(f"s3://{key}", info["size"], key != path, info.get("ETag"))
