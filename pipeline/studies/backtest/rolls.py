"""When a rolled position is entered and when it expires."""

import datetime as dt
import itertools
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from pipeline.conventions.markets import Market

Cycle = Literal["weekly", "monthly", "jan_apr_jul_oct", "feb_may_aug_nov", "mar_jun_sep_dec"]

_MONTHS = {
    "monthly": range(1, 13),
    "jan_apr_jul_oct": range(1, 13, 3),
    "feb_may_aug_nov": range(2, 13, 3),
    "mar_jun_sep_dec": range(3, 13, 3),
}
_FRIDAY = 4
_LONGEST_CYCLE = dt.timedelta(days=100)

# Entered later than this many trading days, it would no longer be the trade that was asked for.
MAX_DAYS_LATE = 5


@dataclass(frozen=True)
class Period:
    """`due` is the first trading day after the previous expiry. `entry` is None if no day near it has data."""

    due: dt.date
    entry: dt.date | None
    expiry: dt.date


def roll_periods(
    market: Market, cycle: Cycle, days: Collection[dt.date], start: dt.date | None
) -> list[Period]:
    """The periods that begin within `days`, which are those with a surface."""
    first, last = min(days), max(days)
    periods = []
    for previous, expiry in itertools.pairwise(_expiries(market, cycle, first, last)):
        sessions = market.trading_days(previous, expiry).tolist()[1:-1]
        if not sessions or not (start or dt.date.min) <= sessions[0] <= last:
            continue
        entry = next((day for day in sessions[: MAX_DAYS_LATE + 1] if day in days), None)
        if entry or sessions[0] > first:
            periods.append(Period(sessions[0], entry, expiry))
    return periods


def _expiries(market: Market, cycle: Cycle, first: dt.date, last: dt.date) -> list[dt.date]:
    """Fridays, or third Fridays of the cycle's months; the trading day before where one is a holiday."""
    begin = first - _LONGEST_CYCLE
    days = (begin + dt.timedelta(days=count) for count in range((last + _LONGEST_CYCLE - begin).days))
    fridays = [day for day in days if day.weekday() == _FRIDAY]
    if cycle != "weekly":
        fridays = [day for day in fridays if day.month in _MONTHS[cycle] and 15 <= day.day <= 21]
    return [market.latest_trading_day(day) for day in fridays]
