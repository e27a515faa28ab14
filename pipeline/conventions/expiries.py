"""The days on which an exchange's weekly and monthly options expire."""

import calendar
import datetime as dt
from typing import Literal

from pipeline.conventions.markets import Market

Cycle = Literal["weekly", "monthly", "jan_apr_jul_oct", "feb_may_aug_nov", "mar_jun_sep_dec"]

_MONTHS = {
    "monthly": range(1, 13),
    "jan_apr_jul_oct": range(1, 13, 3),
    "feb_may_aug_nov": range(2, 13, 3),
    "mar_jun_sep_dec": range(3, 13, 3),
}
_WEEK = dt.timedelta(weeks=1)
_INDIA = "XBOM"
_NSE_MOVED_TO_TUESDAYS = dt.date(2025, 9, 1)


def cycle_expiries(market: Market, cycle: Cycle, first: dt.date, last: dt.date) -> list[dt.date]:
    """Those from `first` to `last`; the trading day before where one is a holiday.

    Weeklies expire on Fridays, and monthlies on the third. In India they are NSE's: Thursdays and then Tuesdays,
    and the last of the month.
    """
    days = (first + dt.timedelta(days=count) for count in range((last - first).days + 1))
    expiries = [day for day in days if day.weekday() == _weekday(market, day)]
    if cycle != "weekly":
        expiries = [day for day in expiries if day.month in _MONTHS[cycle] and _is_monthly(market, day)]
    return [market.latest_trading_day(day) for day in expiries]


def _weekday(market: Market, day: dt.date) -> int:
    if market.calendar != _INDIA:
        return calendar.FRIDAY
    return calendar.THURSDAY if day < _NSE_MOVED_TO_TUESDAYS else calendar.TUESDAY


def _is_monthly(market: Market, day: dt.date) -> bool:
    return (day + _WEEK).month != day.month if market.calendar == _INDIA else 15 <= day.day <= 21
