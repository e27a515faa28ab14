"""Publishing a run: its tables, its report, then the manifest that makes it exist, then `latest`."""

import datetime as dt
import hashlib
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from pydantic_core import to_jsonable_python

from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.publish.page import render
from pipeline.redaction import redact
from pipeline.runtime.context import Context
from pipeline.runtime.fanout import Fanout
from pipeline.runtime.gathered import Gathered, reporting_no_room, scratch_file
from pipeline.runtime.version import versions
from pipeline.store import row_groups, runs
from pipeline.store.files import StorageError
from pipeline.store.manifest import Kind, Manifest, StoredFile, UnderlyingOutcome
from pipeline.store.runs import REPORT, Run, describe, new_run_id
from pipeline.studies.catalogue import TABLES
from pipeline.tables.schema import Results

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Provenance:
    """What the manifest records about a run beyond its settings."""

    kind: Kind
    seed: int | None
    underlyings: Sequence[UnderlyingOutcome]
    inputs: Mapping[str, str] = field(default_factory=dict)
    spec: Mapping[str, Any] | None = None
    study_errors: Mapping[str, str] = field(default_factory=dict)
    set_aside: Mapping[str, str] = field(default_factory=dict)


def publish(
    context: Context, results: Results, provenance: Provenance, gathered: Gathered | None = None
) -> Run:
    """The caller holds the store's lock, so a run folder without a manifest is always a dead run's."""
    store = context.store
    run = Run(store.files, _manifest(context, provenance))
    try:
        for table, rows in results.items():
            if gathered and table.name in gathered.table_names:
                gathered.join(table, rows)
            else:
                run = _with_table(run, table.name, rows.schema, [table.in_key_order(rows)])
        if gathered:
            for table in (TABLES[name].in_run for name in gathered.table_names):
                run = _with_table(run, table.name, table.schema, gathered.batches(table, row_groups.ROWS))
        run = _with_report(run, context.fanout)
    except BaseException:
        with suppress(StorageError):  # `skewline prune` clears what is left
            store.runs.remove(run.manifest.run_id)
        raise
    store.runs.commit(run)
    return run


def _manifest(context: Context, provenance: Provenance) -> Manifest:
    created = dt.datetime.now(dt.UTC)
    return Manifest(
        run_id=new_run_id(provenance.kind, created),
        kind=provenance.kind,
        created=created,
        synthetic=any(outcome.underlying == SYNTHETIC for outcome in provenance.underlyings),
        seed=provenance.seed,
        underlyings=tuple(provenance.underlyings),
        settings=context.settings.model_dump(mode="json", exclude={"webhook"}),
        spec=to_jsonable_python(provenance.spec),
        versions=versions(),
        inputs=dict(provenance.inputs),
        set_aside={redact(name): redact(reason) for name, reason in provenance.set_aside.items()},
        study_errors=dict(provenance.study_errors),
    )


def _with_table(run: Run, table: str, schema: pa.Schema, batches: Iterable[pa.Table]) -> Run:
    name = f"{table}.parquet"
    with scratch_file() as file:
        with reporting_no_room():
            row_groups.write(file, schema, batches)
            size = file.tell()
            file.seek(0)
        if size <= runs.LARGE:
            return _with_file(run, name, file.read())
        stored = StoredFile(sha256=hashlib.file_digest(file, "sha256").hexdigest(), bytes=size)
        file.seek(0)
        run.files.upload(f"{run.folder}/{name}", file)
    return _amended(run, files=run.manifest.files | {name: stored})


def _with_file(run: Run, name: str, content: bytes) -> Run:
    run.files.write(f"{run.folder}/{name}", content)
    return _amended(run, files=run.manifest.files | {name: describe(content)})


def _with_report(run: Run, fanout: Fanout) -> Run:
    try:
        page = render(run, fanout)
    except StorageError:
        raise
    except Exception as error:  # a fault in a chart must not hold back the numbers; the run still exits 1
        log.exception("The report could not be drawn")
        return _amended(run, report_error=redact(f"{type(error).__name__}: {error}"))
    return _with_file(run, REPORT, page.encode())


def _amended(run: Run, **fields: object) -> Run:
    return Run(run.files, run.manifest.model_copy(update=fields))
