"""Keeping a per-day stage up to date: find the days whose inputs changed, and redo only those."""

import datetime as dt
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pipeline.runtime.context import Context
from pipeline.tables.quality import QUALITY
from pipeline.tables.schema import HistoryTable, Results, merge_results

# Finished days are written this often, which bounds both memory and the work that a crash can lose.
_FLUSH_SECONDS = 10.0


@dataclass(frozen=True)
class Refreshed:
    computed: int
    reused: int


@dataclass(frozen=True)
class Span:
    """The days from `start` to `end` inclusive."""

    start: dt.date = dt.date.min
    end: dt.date = dt.date.max

    def __contains__(self, day: dt.date) -> bool:
        return self.start <= day <= self.end


ALL_DAYS = Span()


def outdated(stored: Mapping[dt.date, str], wanted: Mapping[dt.date, str]) -> list[dt.date]:
    """The days that are missing, carry another stamp, or are no longer wanted."""
    return sorted({day for day, _ in stored.items() ^ wanted.items()})


def refresh_days(
    context: Context,
    underlying: str,
    stage: str,
    outputs: Sequence[HistoryTable],
    wanted: Mapping[dt.date, str],
    work: Callable[[list[dt.date]], Results],
    seconds_per_day: Callable[[dt.date], float],
    span: Span = ALL_DAYS,
) -> Refreshed:
    """Bring `outputs`, and the stage's rows of `quality`, in line with `wanted` on the days of `span`.

    `wanted` has, for every day that the stage should cover, a fingerprint of its inputs, settings and
    method version. A day is current when every output carries that stamp, even with no rows.
    `work` runs on a worker for a few days; a day's result must not depend on the others in its batch.
    `seconds_per_day` is a rough cost, used to batch cheap days.
    """
    history = context.store.history
    sections = dict.fromkeys(outputs, "") | {QUALITY: stage}
    changed = {
        day
        for table, section in sections.items()
        for day in outdated(history.stamps(table, underlying, section), wanted)
        if day in span
    }
    stale = sorted(changed & wanted.keys())

    def write(days: Sequence[dt.date], results: Results) -> None:
        for table, section in sections.items():
            history.replace_days(table, underlying, results.get(table, table.empty()), days, wanted, section)

    if withdrawn := changed - wanted.keys():
        write(sorted(withdrawn), {})

    batches = _batches(stale, seconds_per_day)
    days: list[dt.date] = []
    parts: list[Results] = []
    flushed = time.monotonic()
    label = f"{underlying} {stage}"
    with context.fanout.progress.counting(label, len(stale), "days") as advance:
        for batch, part in zip(batches, context.fanout.map(label, work, batches), strict=True):
            days += batch
            parts.append(part)
            advance(len(batch))
            if batch is batches[-1] or time.monotonic() - flushed > _FLUSH_SECONDS:
                write(days, merge_results(parts))
                days, parts, flushed = [], [], time.monotonic()
    return Refreshed(computed=len(stale), reused=len(wanted) - len(stale))


def _batches(days: Sequence[dt.date], seconds_per_day: Callable[[dt.date], float]) -> list[list[dt.date]]:
    """Runs of days worth about a second each, none spanning two years."""
    batches: list[list[dt.date]] = []
    cost = 0.0
    for day in days:
        if not batches or cost >= 1.0 or day.year != batches[-1][0].year:
            batches.append([])
            cost = 0.0
        batches[-1].append(day)
        cost += seconds_per_day(day)
    return batches
