"""When a rolled position is entered and when it expires."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

from pipeline.conventions.expiries import cycle_expiries
from pipeline.conventions.markets import Market
from pipeline.studies.backtest.spec import Roll

_LONGEST_CYCLE = dt.timedelta(days=100)
# Entered later than this many trading days, it would no longer be the trade that was asked for.
MAX_DAYS_LATE = 5


@dataclass(frozen=True)
class Period:
    """`due` is the previous expiry or the trading day after it. `entry` is None if no day near it has data."""

    due: dt.date
    entry: dt.date | None
    expiry: dt.date


def roll_periods(
    market: Market, roll: Roll, days: Collection[dt.date], start: dt.date | None
) -> list[Period]:
    """The periods that begin within `days`, which are those with a surface."""
    first, last = min(days), max(days)
    expiries = cycle_expiries(
        market, roll.cycle, first - _LONGEST_CYCLE, last + roll.overlap * _LONGEST_CYCLE
    )
    periods = []
    for previous, following, expiry in zip(expiries, expiries[1:], expiries[roll.overlap :], strict=False):
        sessions = market.trading_days(previous, following).tolist()[roll.entry == "next_day" : -1]
        if not sessions or not (start or dt.date.min) <= sessions[0] <= last:
            continue
        entry = next((day for day in sessions[: MAX_DAYS_LATE + 1] if day in days), None)
        if entry or sessions[0] > first:
            periods.append(Period(sessions[0], entry, expiry))
    return periods
