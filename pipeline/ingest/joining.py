"""Merging staged pieces into one file of the store, and counting the rows that lose."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.ingest import findings
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.kinds.kind import InputKind
from pipeline.ingest.precedence import as_rejects
from pipeline.ingest.reasons import Reason
from pipeline.ingest.staging import Piece, Target
from pipeline.store.history import History
from pipeline.tables.inputs import REJECTS
from pipeline.tables.quality import Finding
from pipeline.tables.schema import HistoryTable

BATCH_ROWS = 500_000  # a month of minute snapshots is reduced in steps of this size


@dataclass
class Losses:
    """Rows that lost to others: of the files now read, by source and reason, and of earlier files."""

    incoming: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    stored: int = 0

    def add(self, others: "Losses") -> None:
        self.stored += others.stored
        for source, reasons in others.incoming.items():
            self.incoming[source] += reasons


@dataclass
class Arrivals:
    pieces: list[Piece] = field(default_factory=list)
    claims: defaultdict[str, set[dt.date]] = field(default_factory=lambda: defaultdict(set))
    nearby: set[dt.date] = field(default_factory=set)  # on which a stored event may have been expected

    @property
    def days(self) -> set[dt.date]:
        return self.nearby.union(*self.claims.values(), *(piece.days for piece in self.pieces))


def merge_target(
    history: History, target: Target, work: Arrivals, losses: Losses, write: bool
) -> list[Finding]:
    kind, days = KINDS[target.kind], work.days
    table = kind.table
    rows = _with_details(history, kind, target.name, _unclaimed(history, table, target.name, work))
    rows = rows.append_column("line", pa.nulls(rows.num_rows, pa.int64()))
    rejects = [_unclaimed(history, REJECTS, target.name, work)]
    rejects += [piece.load() for piece in work.pieces if piece.rejected]
    for batch in _batches(piece for piece in work.pieces if not piece.rejected):
        resolved = kind.resolve(table, pa.concat_tables([rows, *(piece.load() for piece in batch)]))
        rows = resolved.kept
        rejects.append(resolved.rejects)
        _count(resolved.rejects, losses)
    if superseded := kind.rescheduled or (_of_earlier_files if kind.whole_days else None):
        moved = superseded(rows)
        rejects.append(as_rejects(table, rows.filter(moved), Reason.superseded))
        _count(rejects[-1], losses)
        rows = rows.filter(~moved)
    if not write:
        return []
    all_rejects = _distinct(REJECTS.concat(rejects))
    history.replace_days(REJECTS, target.name, all_rejects, days)
    history.replace_days(table, target.name, rows.select(table.schema.names), days)
    if kind.details:
        history.replace_days(kind.details, target.name, kind.details_of(rows), days)
    about_chains = findings.chain_findings(rows) if target.kind == "chain" else ()
    return [*findings.reject_findings(all_rejects), *about_chains]


def _of_earlier_files(rows: pa.Table) -> NDArray[np.bool_]:
    """Of rows in their order of arrival, those of any file but the last to give their day."""
    dates, sources = (rows[name].to_numpy()[::-1] for name in ("date", "source"))
    _, last, day_of = np.unique(dates, return_index=True, return_inverse=True)
    return np.array((sources != sources[last][day_of])[::-1], bool)


def _unclaimed(history: History, table: HistoryTable, name: str, work: Arrivals) -> pa.Table:
    """The stored rows of the days in hand, but for those that their own file now replaces."""
    days = work.days
    rows = history.read(table, name, min(days), max(days))
    keep = _on(rows, days)
    for source in work.claims.keys() & set(rows["source"].unique().to_pylist()):
        keep = pc.and_not(keep, pc.and_(pc.equal(rows["source"], source), _on(rows, work.claims[source])))
    return rows.filter(keep)


def _with_details(history: History, kind: InputKind, name: str, rows: pa.Table) -> pa.Table:
    """Stored rows in the shape of staged ones, so that a row's details share its fate."""
    if kind.details is None or not rows.num_rows:
        return rows if rows.num_rows else kind.staged.empty()
    span = pc.min_max(rows["date"]).as_py()
    details = history.read(kind.details, name, span["min"], span["max"])
    return rows.join(details, list(kind.table.key), use_threads=False).cast(kind.staged.schema)


def _on(rows: pa.Table, days: set[dt.date]) -> pa.ChunkedArray:
    return pc.is_in(rows["date"], pa.array(list(days), pa.date32()))


def _batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    batch: list[Piece] = []
    size = 0
    for piece in pieces:
        batch.append(piece)
        size += piece.rows
        if size >= BATCH_ROWS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _count(rejects: pa.Table, losses: Losses) -> None:
    rejects = rejects.append_column("stored", pc.is_null(rejects["line"]))
    groups = rejects.group_by(["stored", "source", "reason"], use_threads=False)
    for group in groups.aggregate([("rows", "sum")]).to_pylist():
        if group["stored"]:
            losses.stored += group["rows_sum"]
        else:
            losses.incoming[group["source"]][group["reason"]] += group["rows_sum"]


def _distinct(rejects: pa.Table) -> pa.Table:
    """A crash between the two writes leaves displaced rows that are displaced again."""
    grouped = rejects.group_by(REJECTS.key, use_threads=False).aggregate([("rows", "max")])
    return grouped.rename_columns({"rows_max": "rows"}).select(REJECTS.schema.names)
