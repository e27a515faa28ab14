"""The two kinds of time, and every conversion between them.

Money accrues in calendar time, and variance mostly while the exchange is open. Published maturities and vols
are ACT/365. A vol passes from one kind of time to the other only through the total variance that it stands for.
"""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from compute.arrays import Floats, Real

TRADING_DAYS = 252
DAY = 1 / TRADING_DAYS  # the average trading day, close to close, in years of either kind
CALENDAR_DAYS = 365
YEAR = dt.timedelta(days=CALENDAR_DAYS)

# An event takes this long, in calendar years: a minute, so that no snapshot or step is likely to split it.
EVENT_LENGTH = 1 / (CALENDAR_DAYS * 24 * 60)

_CLOSED_DAYS = 365.25 - TRADING_DAYS
_FAR = 1e4
_UNITS_PER_YEAR = {"D": CALENDAR_DAYS, "W": CALENDAR_DAYS / 7, "M": 12, "Y": 1}


def tenor_years(tenor: str) -> float:
    """A tenor such as 2W or 1M in calendar years: a month is exactly 1/12."""
    parts = re.fullmatch(r"([1-9]\d{0,3})([DWMY])", tenor)
    if not parts:
        raise ValueError(f"{tenor!r} is not a tenor; write a whole number and D, W, M or Y, such as 1M")
    return int(parts[1]) / _UNITS_PER_YEAR[parts[2]]


@dataclass(frozen=True, slots=True)
class _Span:
    years: float

    def __sub__(self, other: Self) -> Self:
        if type(other) is not type(self):
            raise TypeError(f"a {type(other).__name__} cannot be taken from a {type(self).__name__}")
        return type(self)(self.years - other.years)

    def total_variance(self, vol: Real) -> Real:
        """Of a vol that is per year of this kind of time."""
        return vol**2 * self.years

    def vol(self, total_variance: Real) -> Real:
        return np.sqrt(total_variance / self.years)


@dataclass(frozen=True, slots=True)
class CalendarTime(_Span):
    """Years, ACT/365: the time of interest, of dividends, and of every quoted maturity and implied vol."""

    @classmethod
    def between(cls, start: dt.datetime, end: dt.datetime) -> CalendarTime:
        # Within one zone Python subtracts wall clocks, which would lose the hour of a clock change.
        return cls((end.astimezone(dt.UTC) - start.astimezone(dt.UTC)) / YEAR)

    @property
    def average_trading_days(self) -> int:
        """How many trading days such a span holds on average, and at least one."""
        return max(1, round(self.years / DAY))


@dataclass(frozen=True, slots=True)
class VarianceTime(_Span):
    """Years of ordinary variance: the time of a realised or a forecast vol. A whole year is about one of each."""


@dataclass(frozen=True)
class DayWeights:
    """A trading day weighs 1, of which `overnight` passes before the open. A closed day weighs `closed`."""

    closed: float = 0.05
    overnight: float = 0.2

    @property
    def trading_day(self) -> VarianceTime:
        return VarianceTime(1 / (TRADING_DAYS + _CLOSED_DAYS * self.closed))


@dataclass(frozen=True, eq=False)
class VarianceClock:
    """How much variance time has passed by each calendar time, both counted from one instant.

    The two arrays rise from zero, and the clock runs evenly between their knots. Past the last knot, the two
    times keep pace. With no other knot than zero they are the same, as in a market that never closes.

    Scheduled events end at the calendar years of `event_times`. The knots include their `event_years`, which
    are what each adds: its variance, over that of an ordinary year.
    """

    calendar_years: Floats
    variance_years: Floats
    event_times: Floats = field(default_factory=lambda: np.empty(0))
    event_years: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def even(cls) -> VarianceClock:
        return cls(np.zeros(1), np.zeros(1))

    @classmethod
    def of_sessions(
        cls, opens: Floats, closes: Floats, closed_before: Floats, weights: DayWeights
    ) -> VarianceClock:
        """From each session's open and close in calendar years, and the closed days that come before it.

        The first session must have opened by time zero.
        """
        nights = weights.overnight + weights.closed * closed_before
        knots = np.column_stack([opens, closes]).ravel()
        passed = np.column_stack([nights, np.full_like(nights, 1 - weights.overnight)]).ravel().cumsum()
        ahead = knots > 0
        days = passed[ahead] - np.interp(0.0, knots, passed)
        return cls(np.append(0.0, knots[ahead]), np.append(0.0, days * weights.trading_day.years))

    def with_events(self, times: Floats, years: Floats) -> VarianceClock:
        """For a clock that has none yet. The `times` rise, each at least `EVENT_LENGTH` after the last."""
        if not len(times):
            return self
        knots = np.union1d(self.calendar_years, np.append(times - EVENT_LENGTH, times))
        return VarianceClock(knots, self.to_variance_years(knots) + _added(knots, times, years), times, years)

    @cached_property
    def ordinary(self) -> VarianceClock:
        """Without the events."""
        if not len(self.event_times):
            return self
        added = _added(self.calendar_years, self.event_times, self.event_years)
        return VarianceClock(self.calendar_years, self.variance_years - added)

    def after(self, elapsed: CalendarTime) -> VarianceClock:
        """Counted from that much later."""
        ahead, coming = self.calendar_years > elapsed.years, self.event_times > elapsed.years
        return VarianceClock(
            np.append(0.0, self.calendar_years[ahead] - elapsed.years),
            np.append(0.0, self.variance_years[ahead] - self.to_variance_years(elapsed.years)),
            self.event_times[coming] - elapsed.years,
            self.event_years[coming],
        )

    def variance_time(self, time: CalendarTime) -> VarianceTime:
        return VarianceTime(float(self.to_variance_years(time.years)))

    def calendar_time(self, time: VarianceTime) -> CalendarTime:
        return CalendarTime(float(self.to_calendar_years(time.years)))

    def to_variance_years(self, calendar_years: Real) -> Floats:
        """`variance_time`, for arrays."""
        return _along(calendar_years, self.calendar_years, self.variance_years)

    def to_calendar_years(self, variance_years: Real) -> Floats:
        """`calendar_time`, for arrays."""
        return _along(variance_years, self.variance_years, self.calendar_years)

    def as_implied(self, vol: Real, maturity: CalendarTime) -> Real:
        """The ACT/365 vol to `maturity` with the total variance of `vol`, a realised or a forecast one."""
        return maturity.vol(self.variance_time(maturity).total_variance(vol))

    def averaged_between(self, maturities: Floats) -> VarianceClock:
        """The same at these rising calendar years. Before, between and after them, it has no weekends.

        Its events stay where they are.
        """
        calendar = np.append(0.0, maturities)
        variance = self.ordinary.to_variance_years(calendar)
        even = VarianceClock(
            np.append(calendar, _FAR * calendar[-1]), np.append(variance, _FAR * variance[-1])
        )
        return even.with_events(self.event_times, self.event_years)

    def matched_at(self, maturity: CalendarTime) -> VarianceClock:
        """The same clock, sped up or slowed so that both times agree at `maturity`.

        An ACT/365 vol to that maturity is then a vol in its variance time too.
        """
        pace = maturity.years / self.variance_time(maturity).years
        return replace(self, variance_years=self.variance_years * pace, event_years=self.event_years * pace)


def _added(knots: Floats, event_times: Floats, event_years: Floats) -> Floats:
    return np.append(0.0, event_years.cumsum())[np.searchsorted(event_times, knots + EVENT_LENGTH / 2)]


def _along(x: Real, knots: Floats, values: Floats) -> Floats:
    return np.interp(x, knots, values) + np.maximum(np.subtract(x, knots[-1]), 0.0)
