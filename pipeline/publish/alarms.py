"""The days of a run that were kept out of verdicts, in words for the summary, the page and the webhook."""

import datetime as dt

import pyarrow.compute as pc

from pipeline.market import plausibility
from pipeline.market.findings import PREMIUM_UNIT, SUSPECTED_SPLIT
from pipeline.store.runs import Run
from pipeline.tables.quality import QUALITY

TITLE = "Implausible days, kept out of verdicts"
_MOST_DAYS, _RECENT = 5, dt.timedelta(days=366)


def alarms(run: Run) -> list[str]:
    return [line for lines in by_underlying(run).values() for line in lines]


def by_underlying(run: Run) -> dict[str, list[str]]:
    """The last few of each underlying's last year, newest first."""
    newest, found = {outcome.underlying: outcome.date for outcome in run.manifest.underlyings}, {}
    for name, days in _by_day(run).items():
        recent = [day for day in days if (newest[name] or day) - day <= _RECENT][:_MOST_DAYS]
        found[name] = [days[day] for day in recent]
        if earlier := list(days)[len(recent) :]:
            which = "more before these" if recent else f"over a year old, the last on {earlier[0]}"
            found[name].append(f"{name} has {len(earlier):,} {which}; the table `quality` has all.")
    return found


def latest(run: Run, most: int) -> list[str]:
    """The newest of all underlyings', for a run that has too many to list."""
    dated = [(day, line) for days in _by_day(run).values() for day, line in days.items()]
    lines = [line for _, line in sorted(dated, key=lambda each: each[0], reverse=True)]
    more = [f"There are {len(lines) - most:,} more; the table `quality` has all."] * (len(lines) > most)
    return [*lines[:most], *more]


def new_alarms(run: Run) -> list[str]:
    """Those of each underlying's newest day, and of any later day that gave no surface."""
    newest = {outcome.underlying: outcome.date or dt.date.max for outcome in run.manifest.underlyings}
    return [
        f"{line} It is kept out of verdicts."
        for name, days in _by_day(run).items()
        for day, line in days.items()
        if day >= newest[name]
    ]


def _by_day(run: Run) -> dict[str, dict[dt.date, str]]:
    if QUALITY.name not in run.table_names:
        return {}
    alarming = (pc.field("stage") == plausibility.STAGE) | pc.field("code").isin(
        [PREMIUM_UNIT, SUSPECTED_SPLIT]
    )
    found: dict[str, dict[dt.date, str]] = {outcome.underlying: {} for outcome in run.manifest.underlyings}
    for row in run.table(QUALITY.name, where=alarming).sort_by([("date", "descending")]).to_pylist():
        name, day = row["underlying"], row["date"]
        lines = found.get(name, {})
        lines[day] = f"{lines.get(day, f'{name} on {day}:')} {row['detail']}"
    return found
