"""Finding a table's rows, in the history or in a run."""

import datetime as dt
import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.market.names import stored_name
from pipeline.store.history import with_partition
from pipeline.store.manifest import OVERNIGHT
from pipeline.store.runs import Run
from pipeline.store.store import Store
from pipeline.studies.catalogue import TABLES, is_of_all_underlyings
from pipeline.tables.schema import HistoryTable, Table


@dataclass(frozen=True)
class Query:
    """Without `run`, a run table comes from each underlying's latest run, or else the newest that has it."""

    table: str
    underlying: str | None = None
    run: str | None = None
    start: dt.date = dt.date.min
    end: dt.date = dt.date.max
    equal: Mapping[str, object] = field(default_factory=dict)
    columns: Sequence[str] = ()
    last: int | None = None


def parse_day(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a date. Write it as 2019-05-01.") from None


def select(store: Store, query: Query) -> pa.Table:
    table = _declared(query.table)
    schema = table.in_run.schema
    _check_columns(schema, query)
    parts: list[pa.Table] = []
    for part in _last_parts_first(store, table, query):
        parts.insert(0, _matching(part, query))
        if query.last is not None and sum(map(len, parts)) >= query.last:
            break
    rows = table.in_run.concat(parts)
    if query.last is not None:
        rows = rows.slice(max(0, len(rows) - query.last))
    return rows.select(query.columns or schema.names)


def _declared(name: str) -> Table:
    if name not in TABLES:
        raise InputError(f"There is no table `{name}`. {_hint(name, sorted(TABLES))}")
    return TABLES[name]


def _check_columns(schema: pa.Schema, query: Query) -> None:
    dated = ["date"] if (query.start, query.end) != (dt.date.min, dt.date.max) else []
    for name in (*query.columns, *query.equal, *dated):
        if name not in schema.names:
            raise InputError(f"`{query.table}` has no column `{name}`. {_hint(name, schema.names)}")


def _hint(name: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    return f"Did you mean `{close[0]}`?" if close else f"Choose from: {', '.join(known)}."


def _last_parts_first(store: Store, table: Table, query: Query) -> Iterator[pa.Table]:
    wanted = stored_name(store, query.underlying) if query.underlying else None
    only = [wanted] if wanted else None
    if query.run:
        yield from _of(store.runs.get(query.run), table, only)
    elif isinstance(table, HistoryTable):
        for name in reversed(_chosen(store.history.partitions(table), wanted, table)):
            for rows in store.history.newest_periods_first(table, name, query.start, query.end):
                yield with_partition(table, name, rows)
    elif is_of_all_underlyings(table):
        yield from _of(_newest_overnight_with(store, table), table, only)
    elif latest := [(run, own) for run, own in store.runs.latest_of(only) if table.name in run.table_names]:
        for run, own in reversed(latest):
            yield from _of(run, table, own)
    else:
        yield from _of(_newest_with(store, table, wanted), table, only)


def _chosen(stored: list[str], wanted: str | None, table: Table) -> list[str]:
    if wanted and wanted not in stored:
        raise InputError(f"`{table.name}` has no rows for {wanted}. It has: {', '.join(stored) or 'none'}.")
    return [wanted] if wanted else stored


def _newest_overnight_with(store: Store, table: Table) -> Run:
    """Such a table is whole or wrong, so it is never pieced together from the underlyings' latest runs."""
    for run in store.runs.newest_first():
        if table.name in run.table_names and all(
            each.status != "breached" for each in run.manifest.underlyings
        ):
            return run
    raise InputError(f"No published run has `{table.name}`. `skewline runs` lists them; --run picks one.")


def _newest_with(store: Store, table: Table, wanted: str | None) -> Run:
    """Never a run that breached a gate: that is shown only to someone who names it."""
    for run in store.runs.newest_first():
        passed = [each.underlying for each in run.manifest.underlyings if each.status == "published"]
        if run.manifest.kind != OVERNIGHT and table.name in run.table_names and wanted in (None, *passed):
            return run
    subject = f" for {wanted}" if wanted else ""
    raise InputError(
        f"No published run has `{table.name}`{subject}. `skewline runs` lists them; --run picks one."
    )


def _of(run: Run, table: Table, underlyings: Sequence[str] | None) -> Iterator[pa.Table]:
    return map(table.in_run.completed, run.pieces(table.name, underlyings, backwards=True))


def _matching(rows: pa.Table, query: Query) -> pa.Table:
    if (query.start, query.end) != (dt.date.min, dt.date.max):
        rows = rows.filter((pc.field("date") >= query.start) & (pc.field("date") <= query.end))
    for name, value in query.equal.items():
        try:
            typed = pa.scalar(value).cast(rows[name].type)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise InputError(
                f"`{name}` holds values of type {rows[name].type}, which {value!r} is not."
            ) from error
        rows = rows.filter(pc.equal(rows[name], typed))
    return rows
