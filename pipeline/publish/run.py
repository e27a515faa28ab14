"""Publishing a run: its tables, its report, then the manifest that makes it exist, then `latest`."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import to_jsonable_python

from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.publish.page import render
from pipeline.redaction import redact
from pipeline.runtime.context import Context
from pipeline.runtime.fanout import Fanout
from pipeline.runtime.version import versions
from pipeline.store import parquet
from pipeline.store.files import StorageError
from pipeline.store.manifest import Kind, Manifest, UnderlyingOutcome
from pipeline.store.runs import REPORT, Run, describe, new_run_id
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


def publish(context: Context, results: Results, provenance: Provenance) -> Run:
    """The caller holds the store's lock, so a run folder without a manifest is always a dead run's."""
    store = context.store
    run = Run(store.files, _manifest(context, provenance))
    try:
        for table, rows in results.items():
            run = _with_file(run, f"{table.name}.parquet", parquet.encode(table.in_key_order(rows)))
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
        study_errors=dict(provenance.study_errors),
    )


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
