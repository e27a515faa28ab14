"""The second phase: staged pieces join the history, one file of the store at a time.

Rejects are written before the rows that displace them, and every step gives the same result when repeated,
so running the same command again repairs a crash at any point.
"""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.conventions.markets import market_for
from pipeline.ingest import findings
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.kinds.kind import RESCHEDULED_WITHIN, InputKind
from pipeline.ingest.precedence import as_rejects
from pipeline.ingest.reasons import Reason
from pipeline.ingest.staging import Piece, Target, periods
from pipeline.runtime.context import Context
from pipeline.store.history import History
from pipeline.tables.inputs import REJECTS
from pipeline.tables.quality import Finding
from pipeline.tables.schema import HistoryTable

_STRAY_SHARE = 0.2
_BATCH_ROWS = 500_000  # a month of minute snapshots is reduced in steps of this size


@dataclass(frozen=True)
class Withdrawal:
    """Days on which a file's earlier rows go, although it has no new ones for them."""

    kind: str
    name: str
    source: str
    first: dt.date
    last: dt.date


@dataclass
class Losses:
    """Rows that lost to others: of the files now read, by source and reason, and of earlier files."""

    incoming: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    stored: int = 0


@dataclass
class _Work:
    pieces: list[Piece] = field(default_factory=list)
    claims: defaultdict[str, set[dt.date]] = field(default_factory=lambda: defaultdict(set))
    nearby: set[dt.date] = field(default_factory=set)  # on which a stored event may have been expected

    @property
    def days(self) -> set[dt.date]:
        return self.nearby.union(*self.claims.values(), *(piece.days for piece in self.pieces))


def merge(
    context: Context, pieces: Sequence[Piece], withdrawals: Iterable[Withdrawal], write: bool
) -> Losses:
    """Of two `pieces` that conflict, the later wins. Without `write`, only count."""
    history, losses = context.store.history, Losses()
    work = _work_by_target(pieces, withdrawals)
    for (kind, name), group in groupby(sorted(work), key=lambda target: (target.kind, target.name)):
        targets = list(group)
        found = [
            each for target in targets for each in _merge_target(history, target, work[target], losses, write)
        ]
        if write and KINDS[kind].by_underlying:
            kept = [
                piece.days[-1] for target in targets for piece in work[target].pieces if not piece.rejected
            ]
            if kept and KINDS[kind].market_data and (market := market_for(name, context.settings)).assumed:
                found.append(Finding(max(kept), "assumed_calendar", 1, findings.assumption(market)))
            days = set().union(*(work[target].days for target in targets))
            findings.record_findings(history, name, days, found, KINDS[kind])
    return losses


def _work_by_target(pieces: Sequence[Piece], withdrawals: Iterable[Withdrawal]) -> dict[Target, _Work]:
    work: defaultdict[Target, _Work] = defaultdict(_Work)
    strays = _stray_days(pieces)
    for piece in pieces:
        work[piece.target].pieces.append(piece)
        work[piece.target].claims[piece.source].update(
            set(piece.days) - strays[piece.source, piece.target.name]
        )
        if KINDS[piece.target.kind].rescheduled:
            days = np.add.outer(
                np.array(piece.days, "M8[D]"), np.arange(-RESCHEDULED_WITHIN, RESCHEDULED_WITHIN + 1)
            )
            work[piece.target].nearby.update(
                days[periods(piece.target.kind, days) == piece.target.period].tolist()
            )
    for each in withdrawals:
        days = np.arange(np.datetime64(each.first), np.datetime64(each.last) + 1)
        for day, period in zip(days.tolist(), periods(each.kind, days).tolist(), strict=True):
            work[Target(each.kind, each.name, period)].claims[each.source].add(day)
    return work


def _stray_days(pieces: Sequence[Piece]) -> defaultdict[tuple[str, str], set[dt.date]]:
    """A few stale rows in tonight's chain do not replace the earlier day that came under the same name."""
    sizes: defaultdict[tuple[str, str], Counter[dt.date]] = defaultdict(Counter)
    for piece in pieces:
        if piece.target.kind == "chain":
            sizes[piece.source, piece.target.name].update(
                dict(zip(piece.days, piece.rows_by_day, strict=True))
            )
    strays: defaultdict[tuple[str, str], set[dt.date]] = defaultdict(set)
    for key, by_day in sizes.items():
        fullest, most = by_day.most_common(1)[0]
        strays[key] = {day for day, rows in by_day.items() if day < fullest and rows < _STRAY_SHARE * most}
    return strays


def _merge_target(
    history: History, target: Target, work: _Work, losses: Losses, write: bool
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


def _unclaimed(history: History, table: HistoryTable, name: str, work: _Work) -> pa.Table:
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
        if size >= _BATCH_ROWS:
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
