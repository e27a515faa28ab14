"""A store: its format version and its parts."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.store.files import Files, LocalFiles
from pipeline.store.history import History
from pipeline.store.runs import Runs
from pipeline.store.shards import Shards

FORMAT = 1
MARKER = "store.json"


def open_files(url: str) -> Files:
    if url.startswith("s3://"):
        from pipeline.store.s3 import S3Files  # s3fs is slow to import

        return S3Files(url)
    if "://" in url:
        raise InputError(
            f"The store must be a folder or s3://bucket/prefix, not a {url.split('://')[0]} URL."
        )
    return LocalFiles(Path(url).expanduser().resolve())


@dataclass(frozen=True)
class Store:
    files: Files

    @classmethod
    def at(cls, url: str) -> Store:
        """The store at `url`, which need not exist yet. Writes nothing."""
        store = cls(open_files(url))
        store.exists()
        return store

    @classmethod
    def open(cls, url: str) -> Store:
        """The store at `url`, which must exist."""
        store = cls(open_files(url))
        if not store.exists():
            raise InputError(
                f"There is no store at {store.url}. Check --store, or give `skewline run` inputs."
            )
        return store

    @property
    def url(self) -> str:
        return self.files.url()

    @property
    def history(self) -> History:
        return History(self.files)

    @property
    def runs(self) -> Runs:
        return Runs(self.files)

    @property
    def shards(self) -> Shards:
        return Shards(self.files)

    def exists(self) -> bool:
        """Whether there is a store here. One that this version must not touch is an error."""
        marker = self.files.read(MARKER)
        if marker is None:
            return False
        try:
            version = int(json.loads(marker)["format"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self.files.url(MARKER)} gives no format version. Check --store.") from error
        if version > FORMAT:
            raise InputError(
                f"The store at {self.url} has format {version}, and this skewline knows formats up to "
                f"{FORMAT}. It was left untouched. Upgrade skewline."
            )
        return True

    def create(self) -> Store:
        """Start the store, unless it is there."""
        if not self.exists():
            self.files.create(MARKER, json.dumps({"format": FORMAT}).encode() + b"\n")
        return self
