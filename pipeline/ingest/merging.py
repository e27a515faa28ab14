"""The second phase: staged pieces join the history, one file of the store at a time.

Rejects are written before the rows that displace them, and every step gives the same result when repeated,
so running the same command again repairs a crash at any point.
"""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from pipeline.conventions.markets import market_for
from pipeline.ingest import findings
from pipeline.ingest.joining import BATCH_ROWS, Arrivals, Losses, merge_target
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.kinds.kind import RESCHEDULED_WITHIN
from pipeline.ingest.staging import Piece, Target, periods
from pipeline.runtime.context import Context
from pipeline.runtime.reach import map_within_reach
from pipeline.settings import Settings
from pipeline.store.files import Files
from pipeline.store.history import History
from pipeline.store.overlay import Overlay, Write, commit
from pipeline.store.remembered import Remembered
from pipeline.store.together import together
from pipeline.tables.quality import Finding

_STRAY_SHARE = 0.2
_NAMES_A_TASK = 8
_MOST_FILES = 12  # of a name that a worker merges, which holds them all in memory


@dataclass(frozen=True)
class Withdrawal:
    """Days on which a file's earlier rows go, although it has no new ones for them."""

    kind: str
    name: str
    source: str
    first: dt.date
    last: dt.date


_Plan = dict[Target, Arrivals]  # of one name, in order


def merge(
    context: Context, pieces: Sequence[Piece], withdrawals: Iterable[Withdrawal], write: bool
) -> Losses:
    """Of two `pieces` that conflict, the later wins. Without `write`, only count.

    Names share no file. Workers merge and encode those with little to add, and the files are committed here.
    """
    by_name: defaultdict[str, _Plan] = defaultdict(dict)
    for target, work in sorted(_work_by_target(pieces, withdrawals).items()):
        by_name[target.name][target] = work
    files, losses = context.store.files, Losses()
    small = [by_name.pop(name) for name, plan in list(by_name.items()) if _is_small(plan)]
    groups = [small[start : start + _NAMES_A_TASK] for start in range(0, len(small), _NAMES_A_TASK)]
    apart = partial(_merge_apart, files, context.settings, write)
    for journals, lost in map_within_reach(context.fanout, "merge", apart, groups, _staged_files):
        together(partial(commit, files), journals)
        losses.add(lost)
    for plan in by_name.values():
        _merge_name(History(Remembered(files)), context.settings, plan, losses, write)
    return losses


def _is_small(plan: _Plan) -> bool:
    rows = sum(piece.rows for work in plan.values() for piece in work.pieces)
    return len(plan) <= _MOST_FILES and rows <= BATCH_ROWS / _NAMES_A_TASK


def _staged_files(plans: Sequence[_Plan]) -> list[Path]:
    return [piece.path for plan in plans for work in plan.values() for piece in work.pieces]


def _merge_apart(
    files: Files, settings: Settings, write: bool, plans: Sequence[_Plan]
) -> tuple[list[list[Write]], Losses]:
    """The writes that each plan calls for, none of which is made."""
    journals, losses = [], Losses()
    for plan in plans:
        overlay = Overlay(Remembered(files))
        _merge_name(History(overlay), settings, plan, losses, write)
        journals.append(overlay.writes)
    return journals, losses


def _merge_name(history: History, settings: Settings, work: _Plan, losses: Losses, write: bool) -> None:
    for (kind, name), group in groupby(work, key=lambda target: (target.kind, target.name)):
        targets = list(group)
        found = [
            each for target in targets for each in merge_target(history, target, work[target], losses, write)
        ]
        if write and KINDS[kind].by_underlying:
            kept = [
                piece.days[-1] for target in targets for piece in work[target].pieces if not piece.rejected
            ]
            if kept and KINDS[kind].market_data and (market := market_for(name, settings)).assumed:
                found.append(Finding(max(kept), "assumed_calendar", 1, findings.assumption(market)))
            days = set().union(*(work[target].days for target in targets))
            findings.record_findings(history, name, days, found, KINDS[kind])


def _work_by_target(pieces: Sequence[Piece], withdrawals: Iterable[Withdrawal]) -> dict[Target, Arrivals]:
    work: defaultdict[Target, Arrivals] = defaultdict(Arrivals)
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
