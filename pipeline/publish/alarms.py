"""The days of a run that were kept out of verdicts, in words for the summary, the page and the webhook."""

import datetime as dt

import pyarrow.compute as pc

from pipeline.market import plausibility
from pipeline.market.findings import PREMIUM_UNIT, SUSPECTED_SPLIT
from pipeline.store.runs import Run
from pipeline.tables.quality import QUALITY

TITLE = "Implausible days, kept out of verdicts"
_MOST_DAYS = 5


def alarms(run: Run) -> list[str]:
    """The last few of each underlying, newest first."""
    lines = []
    for outcome in run.manifest.underlyings:
        days = _by_day(run, outcome.underlying)
        lines += list(days.values())[:_MOST_DAYS]
        if len(days) > _MOST_DAYS:
            earlier = len(days) - _MOST_DAYS
            lines.append(
                f"{outcome.underlying} has {earlier:,} more before these; the table `quality` has all."
            )
    return lines


def new_alarms(run: Run) -> list[str]:
    """Those of each underlying's newest day, and of any later day that gave no surface."""
    return [
        f"{line} It is kept out of verdicts."
        for outcome in run.manifest.underlyings
        for day, line in _by_day(run, outcome.underlying).items()
        if outcome.date and day >= outcome.date
    ]


def _by_day(run: Run, underlying: str) -> dict[dt.date, str]:
    if QUALITY.name not in run.table_names:
        return {}
    alarming = (pc.field("stage") == plausibility.STAGE) | pc.field("code").isin(
        [PREMIUM_UNIT, SUSPECTED_SPLIT]
    )
    rows = run.table(QUALITY.name).filter(alarming & (pc.field("underlying") == underlying))
    lines: dict[dt.date, str] = {}
    for row in rows.sort_by([("date", "descending")]).to_pylist():
        day = row["date"]
        lines[day] = f"{lines.get(day, f'{underlying} on {day}:')} {row['detail']}"
    return lines
