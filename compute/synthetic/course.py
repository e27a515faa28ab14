"""One run of an economy through the calendar, with the exact prices of every option on every day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats, Ints, Real
from compute.pricing.fourier import RESOLUTION, Law
from compute.pricing.implied import implied_vol
from compute.surface.market import Curve, MarketSurface
from compute.surface.surface import Surface, otm_sign
from compute.synthetic.economies import Economy
from compute.time import VarianceClock

_INSTANT = 1e-6  # years


@dataclass(frozen=True)
class Timetable:
    """The closes, and the scheduled events with the variance that each adds, in calendar years on `clock`."""

    clock: VarianceClock
    closes: Floats
    events: Floats
    event_variance: float

    def variance_years(self, start: Real, end: Real) -> Floats:
        return self.clock.to_variance_years(end) - self.clock.to_variance_years(start)

    def scheduled_variance(self, start: Real, end: Real) -> Floats:
        return self.event_variance * (np.searchsorted(self.events, end) - np.searchsorted(self.events, start))


@dataclass(frozen=True, eq=False)
class Course:
    """Days are numbered from zero. Maturities and vols are ACT/365, as a vendor gives them."""

    law: Law
    timetable: Timetable
    curve: Curve
    spot: Floats
    variances: Floats

    @classmethod
    def of(
        cls, economy: Economy, timetable: Timetable, curve: Curve, spot: float, random: np.random.Generator
    ) -> Course:
        days, events = random.spawn(2)
        starts, ends = timetable.closes[:-1], timetable.closes[1:]
        returns, variances = economy.walk(timetable.variance_years(starts, ends), days)
        scheduled = timetable.scheduled_variance(starts, ends)
        returns += np.sqrt(scheduled) * events.standard_normal(len(starts)) - scheduled / 2
        path = spot * curve.growth(timetable.closes) * np.exp(np.append(0.0, returns.cumsum()))
        return cls(economy.priced, timetable, curve, path, variances)

    def time_values(self, days: Ints, maturity: Real, log_moneyness: Floats) -> Floats:
        """As `Surface.time_value`, for many days at once: each has its maturity and its row of strikes."""
        start = self.timetable.closes[days]
        years = self.timetable.variance_years(start, start + maturity)
        events = self.timetable.scheduled_variance(start, start + maturity)
        return self.law.time_values(self.variances[days], years, events, log_moneyness)

    def implied_vols(self, days: Ints, maturity: Real, log_moneyness: Floats) -> Floats:
        values, years = self.time_values(days, maturity, log_moneyness), np.reshape(maturity, (-1, 1))
        return implied_vol(values, 1.0, np.exp(log_moneyness), years, otm_sign(log_moneyness)).vol

    def surface(self, day: int) -> MarketSurface[ExactSurface]:
        return MarketSurface(float(self.spot[day]), self.curve, ExactSurface(self, day))


@dataclass(frozen=True, eq=False)
class ExactSurface(Surface):
    """One day's prices, with no quote or fit in between."""

    course: Course
    day: int

    def time_value(self, maturity: float, log_moneyness: Real) -> Floats:
        values = self.course.time_values(np.array([self.day]), maturity, np.reshape(log_moneyness, (1, -1)))
        return values.reshape(np.shape(log_moneyness))

    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        vols = self.course.implied_vols(np.array([self.day]), maturity, np.reshape(log_moneyness, (1, -1)))
        return vols.reshape(np.shape(log_moneyness))

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        gain = self.time_value(maturity, log_moneyness) - self.time_value(maturity - _INSTANT, log_moneyness)
        return np.sqrt(2 * gain / _INSTANT / self.density(maturity, log_moneyness)) / np.exp(log_moneyness)

    def covers(self, maturity: float, log_moneyness: Real) -> Flags:
        return self.time_value(maturity, log_moneyness) > 100 * RESOLUTION
