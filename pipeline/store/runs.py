"""Published runs under `runs/`, and the pointers under `latest/`. A run exists once its manifest does."""

import datetime as dt
import hashlib
import re
import secrets
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeVar
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import ValidationError

from pipeline.errors import InputError
from pipeline.store import row_groups
from pipeline.store.files import Files, StorageError
from pipeline.store.manifest import Kind, Latest, Manifest, Record, StoredFile
from pipeline.store.together import together
from pipeline.tables.schema import UNDERLYING

MANIFEST = "manifest.json"
REPORT = "report.html"
# A run's file of more bytes than this is never held whole.
LARGE = 32 * 2**20

_RUN_ID = re.compile(r"\d{8}T\d{9}Z-[a-z]+-[0-9a-f]{6}")

Stored = TypeVar("Stored", bound=Record)


def new_run_id(kind: Kind, created: dt.datetime) -> str:
    """Ids sort by time, to the millisecond."""
    return f"{created:%Y%m%dT%H%M%S}{created.microsecond // 1000:03d}Z-{kind}-{secrets.token_hex(3)}"


def describe(content: bytes) -> StoredFile:
    return StoredFile(sha256=hashlib.sha256(content).hexdigest(), bytes=len(content))


@dataclass(frozen=True)
class Run:
    files: Files
    manifest: Manifest

    @property
    def folder(self) -> str:
        return f"runs/{self.manifest.run_id}"

    @property
    def url(self) -> str:
        return self.files.url(self.folder)

    @property
    def table_names(self) -> list[str]:
        return sorted(
            name.removesuffix(".parquet") for name in self.manifest.files if name.endswith(".parquet")
        )

    def is_large(self, table: str) -> bool:
        return self.manifest.files[f"{table}.parquet"].bytes > LARGE

    def table(
        self,
        name: str,
        underlyings: Collection[str] | None = None,
        where: pc.Expression | None = None,
        columns: Sequence[str] | None = None,
    ) -> pa.Table:
        """One of `table_names`, or a part of it."""
        pieces = self.pieces(name, underlyings, columns)
        return pa.concat_tables(rows if where is None else rows.filter(where) for rows in pieces)

    def pieces(
        self,
        name: str,
        underlyings: Collection[str] | None = None,
        columns: Sequence[str] | None = None,
        backwards: bool = False,
    ) -> Iterator[pa.Table]:
        """A table's row groups, checked against its hash or, if it is large, against their checksums alone."""
        if name not in self.table_names:
            listed = ", ".join(self.table_names)
            raise InputError(f"Run {self.manifest.run_id} has no table `{name}`. It has: {listed}.")
        file = f"{name}.parquet"
        held = b"" if self.is_large(name) else self.content(file)
        view = row_groups.FileView(self.files, f"{self.folder}/{file}", self.manifest.files[file].bytes, held)
        for rows in row_groups.read(view, underlyings, columns, backwards):
            if underlyings is not None and UNDERLYING.name in rows.column_names:
                yield rows.filter(pc.field(UNDERLYING.name).isin(pa.array(list(underlyings), pa.string())))
            else:
                yield rows

    def content(self, file: str) -> bytes:
        content = self.files.read(f"{self.folder}/{file}")
        self._require(file, None if content is None else describe(content))
        return content or b""

    def check_large(self, file: str) -> None:
        """As `content` checks a small one."""
        digest, size, path = hashlib.sha256(), 0, f"{self.folder}/{file}"
        while size < self.manifest.files[file].bytes and (
            span := self.files.read_span(path, size, size + LARGE)
        ):
            digest.update(span)
            size += len(span)
        self._require(file, StoredFile(sha256=digest.hexdigest(), bytes=size) if size else None)

    def _require(self, file: str, found: StoredFile | None) -> None:
        if found is None:
            raise StorageError(f"{self.url}/{file} is missing.")
        if found != self.manifest.files[file]:
            raise StorageError(f"{self.url}/{file} does not match the hash in its manifest.")


@dataclass(frozen=True)
class Runs:
    files: Files

    def folders(self) -> list[str]:
        """Ids of complete and unfinished runs, oldest first."""
        return [name for name in self.files.names("runs") if _RUN_ID.fullmatch(name)]

    def find(self, run_id: str) -> Run | None:
        manifest = self._read(Manifest, f"runs/{run_id}/{MANIFEST}") if _RUN_ID.fullmatch(run_id) else None
        return Run(self.files, manifest) if manifest else None

    def get(self, run_id: str) -> Run:
        if run := self.find(run_id):
            return run
        raise InputError(f"There is no run {run_id!r} in {self.files.url()}. `skewline runs` lists them.")

    def newest_first(self) -> Iterator[Run]:
        return filter(None, map(self.find, reversed(self.folders())))

    def latest(self) -> dict[str, Latest]:
        names = [name for name in self.files.names("latest") if name.endswith(".json")]
        pointers = together(lambda name: self._read(Latest, f"latest/{name}"), names)
        return {
            unquote(name.removesuffix(".json")): pointer
            for name, pointer in zip(names, pointers, strict=True)
            if pointer
        }

    def latest_of(self, underlyings: Collection[str] | None = None) -> list[tuple[Run, list[str]]]:
        """These in order of name, in stretches that have the same latest run."""
        ids = {
            name: each.run_id
            for name, each in self.latest().items()
            if underlyings is None or name in underlyings
        }
        runs = {run_id: self.get(run_id) for run_id in set(ids.values())}
        return [(runs[run_id], list(names)) for run_id, names in groupby(sorted(ids), ids.__getitem__)]

    def commit(self, run: Run) -> None:
        """Make the run exist, then point `latest` at it for each underlying that passed."""
        manifest = run.manifest
        self._write(manifest, f"{run.folder}/{MANIFEST}")
        pointers = [
            Latest(underlying=outcome.underlying, run_id=manifest.run_id, date=outcome.date, path=run.url)
            for outcome in manifest.underlyings
            if manifest.kind == "run" and outcome.status == "published"
        ]
        together(lambda each: self._write(each, f"latest/{quote(each.underlying, safe='')}.json"), pointers)

    def keep_report(self, run: Run, page: bytes) -> str:
        """Store a rebuilt report, and say where. A run never changes, so a page that differs goes beside it."""
        unchanged = describe(page) == run.manifest.files.get(REPORT)
        path = f"{run.folder}/{REPORT}" if unchanged else f"reports/{run.manifest.run_id}.html"
        self.files.write(path, page)
        return self.files.url(path)

    def remove(self, run_id: str) -> None:
        self.files.remove(f"runs/{run_id}/{MANIFEST}")  # first, so that no reader takes the rest for a run
        self.files.remove(f"runs/{run_id}")
        self.files.remove(f"reports/{run_id}.html")

    def _write(self, record: Record, path: str) -> None:
        self.files.write(path, record.model_dump_json(indent=2).encode() + b"\n")

    def _read(self, model: type[Stored], path: str) -> Stored | None:
        content = self.files.read(path)
        try:
            return None if content is None else model.model_validate_json(content)
        except ValidationError as error:
            raise StorageError(f"{self.files.url(path)} is damaged: {error.errors()[0]['msg']}.") from error
