"""Trading days and hours of an exchange, for any date."""

import datetime as dt
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from compute.arrays import Dates, Flags, Ints
from pipeline.errors import InputError

_FIRST = dt.date(1927, 1, 1)
_LAST = dt.date(2060, 12, 31)

# Sessions that exchange_calendars lacks: Indian budget days and drills that fell on a weekend.
_MISSING_SESSIONS = {
    "XBOM": ("2015-02-28", "2020-02-01", "2024-01-20", "2024-03-02", "2024-05-18", "2025-02-01", "2026-02-01")
}


@dataclass(frozen=True)
class Exchange:
    """Holidays are known from `first` to `last`; outside them every weekday counts as a session."""

    timezone: str
    open: dt.time
    close: dt.time
    first: dt.date
    last: dt.date
    sessions: frozenset[dt.date]
    early_closes: dict[dt.date, dt.time]

    def is_session(self, date: dt.date) -> bool:
        return date in self.sessions if self.first <= date <= self.last else date.weekday() < 5

    def are_sessions(self, days: Dates) -> Flags:
        known = (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))
        return np.where(known, np.isin(days.view(np.int64), self._session_numbers), np.is_busday(days))

    @cached_property
    def _session_numbers(self) -> Ints:
        return np.fromiter(map(dt.date.toordinal, self.sessions), np.int64) - dt.date(1970, 1, 1).toordinal()


@cache
def exchange(code: str) -> Exchange:
    """The exchange with this ISO 10383 code, built once in each process."""
    import exchange_calendars  # slow to import, and many commands need no calendar

    if code not in exchange_calendars.get_calendar_names():
        known = ", ".join(exchange_calendars.get_calendar_names(include_aliases=False))
        raise InputError(f"There is no calendar {code!r}. Set `calendar` under [markets] to one of {known}.")
    kind = type(exchange_calendars.get_calendar(code, start="2022-01-01", end="2022-02-01"))
    first = max(_FIRST, kind.bound_min().date()) if kind.bound_min() else _FIRST
    last = min(_LAST, kind.bound_max().date()) if kind.bound_max() else _LAST
    calendar = kind(start=first.isoformat(), end=last.isoformat())
    early = calendar.closes[calendar.early_closes].dt.tz_convert(calendar.tz)
    missing = map(dt.date.fromisoformat, _MISSING_SESSIONS.get(calendar.name, ()))
    return Exchange(
        timezone=str(calendar.tz),
        open=calendar.open_times[-1][1],
        close=calendar.close_times[-1][1],
        first=first,
        last=last,
        sessions=frozenset([*calendar.sessions.date, *missing]),
        early_closes=dict(zip(early.index.date, early.dt.time, strict=True)),
    )
