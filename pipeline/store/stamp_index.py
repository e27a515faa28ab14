"""The stamps of a partition's older files in one piece, since on S3 each footer is a request.

An entry counts only while its file has the version that it names, so the index cannot fall out of step, and
it may be deleted at any time.
"""

import datetime as dt
from functools import lru_cache

from pydantic import TypeAdapter, ValidationError

from pipeline.store import parquet
from pipeline.store.files import Files
from pipeline.store.parquet import Stamps

STAMP_INDEX = "work/stamps"

_LEAST_FILES = 4
_Entries = dict[str, tuple[str, dict[dt.date, str]]]  # by a file's name, its version and its stamps
_FORMAT = TypeAdapter(_Entries)


def stamps_of(files: Files, folder: str, names: list[str]) -> Stamps:
    """Those of these files in `folder`."""
    known = _current(files, folder, files.versions(folder)) if len(names) >= _LEAST_FILES else {}
    stamps: Stamps = {}
    for name in names:
        stamps |= known[name][1] if name in known else parquet.read_stamps(files, f"{folder}/{name}")
    return stamps


def update_index(files: Files, folder: str, names: list[str]) -> None:
    """For the lock's holder. The last file changes every night, and is left out."""
    versions = files.versions(folder) if len(names) >= _LEAST_FILES else {}
    known = _current(files, folder, versions)
    if missing := [name for name in names[:-1] if name in versions and name not in known]:
        known |= {name: (versions[name], parquet.read_stamps(files, f"{folder}/{name}")) for name in missing}
        files.write(_path(folder), _FORMAT.dump_json(known))


def _current(files: Files, folder: str, versions: dict[str, str]) -> _Entries:
    entries = _parsed(files.read(_path(folder)) or b"{}") if versions else {}
    return {name: entry for name, entry in entries.items() if versions.get(name) == entry[0]}


@lru_cache(maxsize=32)
def _parsed(content: bytes) -> _Entries:
    try:
        return _FORMAT.validate_json(content)
    except ValidationError:  # the footers have it all
        return {}


def _path(folder: str) -> str:
    return f"{STAMP_INDEX}/{folder}.json"
