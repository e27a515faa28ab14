"""Checking a store: hashes, checksums, schemas, keys and pointers, and what dead runs left behind."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.store import parquet
from pipeline.store.files import TEMPORARY, StorageError
from pipeline.store.history import file_label, period_of
from pipeline.store.runs import MANIFEST, Run
from pipeline.store.store import Store
from pipeline.studies.catalogue import TABLES
from pipeline.tables.schema import HistoryTable, Table

# Workers of a sweep write shards without the lock, so a young temporary file may be in use.
_TEMPORARY_SECONDS = 60.0


@dataclass(frozen=True)
class Verdict:
    checked: int
    damage: tuple[str, ...]
    leftovers: tuple[str, ...]


def verify(store: Store) -> Verdict:
    """Reads every table and run, and writes nothing."""
    checks = [partial(_check_history_file, store, path) for path in store.files.modified("tables")]
    checks += [partial(_check_run, store, run_id) for run_id in store.runs.folders()]
    checks += [partial(_check_latest, store)]
    damage = tuple(fault for check in checks for fault in _faults(check))
    return Verdict(len(checks), damage, tuple(leftovers(store)))


def leftovers(store: Store) -> list[str]:
    """Paths of unfinished runs and temporary files. No reader looks at them."""
    folders = [f"runs/{run_id}" for run_id in store.runs.folders()]
    cutoff = time.time() - _TEMPORARY_SECONDS
    return [
        *(folder for folder in folders if MANIFEST not in store.files.names(folder)),
        *(path for path, written in store.files.modified(TEMPORARY).items() if written < cutoff),
    ]


def _faults(check: Callable[[], Iterator[str]]) -> Iterator[str]:
    try:
        yield from check()
    except StorageError as error:
        yield str(error)


def _check_history_file(store: Store, path: str) -> Iterator[str]:
    url, parts = store.files.url(path), path.split("/")
    if parts[-1].startswith("."):  # readers skip hidden files
        return
    table = TABLES.get(parts[1])
    if not isinstance(table, HistoryTable) or len(parts) != 4 or not path.endswith(".parquet"):
        yield f"{url} does not belong under tables/. Move it away."
        return
    rows = parquet.decode(store.files.read(path) or b"", url)
    if faults := list(_check_rows(table, rows, url)):
        yield from faults
    elif rows.num_rows:
        span = pc.min_max(rows["date"]).as_py().values()
        if {period_of(table, date) for date in span} != {file_label(path)[1]}:
            yield f"{url} holds days that belong in another file, so keys may repeat."


def _check_run(store: Store, run_id: str) -> Iterator[str]:
    if run := store.runs.find(run_id):
        for name in run.manifest.files:
            yield from _faults(partial(_check_run_file, run, name))
        for name in sorted(set(store.files.names(run.folder)) - {MANIFEST, *run.manifest.files}):
            if not name.startswith("."):
                yield f"{run.url}/{name} is not in the run's manifest."


def _check_run_file(run: Run, name: str) -> Iterator[str]:
    stem = name.removesuffix(".parquet")
    if stem not in TABLES:
        run.content(name)
        return
    if run.is_large(stem):
        run.check_large(name)
    table, pieces = TABLES[stem].in_run, run.pieces(stem)
    rows = next(pieces)
    # A run never changes, so one of an earlier release lacks the columns added since.
    table = replace(
        table, columns=tuple(each for each in table.columns if each.name in (*rows.column_names, *table.key))
    )
    # Rows are in key order, so a key that repeats across two pieces ends the first.
    while not (faults := list(_check_rows(table, rows, f"{run.url}/{name}"))):
        if (more := next(pieces, None)) is None:
            break
        rows = pa.concat_tables([rows[-1:], more])
    yield from faults


def _check_latest(store: Store) -> Iterator[str]:
    for underlying, pointer in store.runs.latest().items():
        if store.runs.find(pointer.run_id) is None:
            yield f"`latest` for {underlying} points at {pointer.run_id}, which is not a complete run."


def _check_rows(table: Table, rows: pa.Table, url: str) -> Iterator[str]:
    found = {field.name: field.type for field in rows.schema}
    if wrong := [column.name for column in table.columns if found.get(column.name) != column.type]:
        yield f"{url} does not match the schema of `{table.name}` in: {', '.join(wrong)}."
    elif table.repeats_a_key(rows):
        yield f"{url} repeats a key ({', '.join(table.key)})."
