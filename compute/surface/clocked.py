"""A surface fitted in variance time, and read in calendar time. The two share total variance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from compute.arrays import Floats, Ints, Real
from compute.surface.coverage import FittedSurface
from compute.surface.targets import Targets
from compute.time import VarianceClock

# A fitted clock's knots are whole numbers of these years, or two microseconds. Its steps then add up
# without rounding, and since the same few recur, they can be stored in little room.
_TICK = 2.0**-44
_SAME_INSTANT = 1e-9  # years


@dataclass(frozen=True, eq=False)
class ClockedSurface(FittedSurface):
    """`fitted` has its maturities and vols in the variance time of `clock`."""

    fitted: FittedSurface
    clock: VarianceClock = field(default_factory=VarianceClock.even)

    @classmethod
    def fit(
        cls, fitter: Callable[[Targets], FittedSurface], targets: Targets, clock: VarianceClock
    ) -> FittedSurface:
        if len(clock.calendar_years) == 1:
            return fitter(targets)
        clock = replace(
            clock,
            calendar_years=_in_ticks(clock.calendar_years),
            variance_years=_in_ticks(clock.variance_years),
        )
        years = clock.to_variance_years(targets.maturity)
        fitted = fitter(replace(targets, maturity=years, vol=targets.vol * np.sqrt(targets.maturity / years)))
        return cls(replace(fitted.coverage, maturities=np.unique(targets.maturity)), fitted, clock)

    @property
    def in_variance_time(self) -> FittedSurface:
        return self.fitted

    @property
    def by_tenor(self) -> FittedSurface:
        return replace(self, clock=self.clock.averaged_between(self.expiries))

    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        years = self._variance_years(maturity)
        return self.fitted.implied_vol(years, log_moneyness) * np.sqrt(years / maturity)

    def time_value(self, maturity: float, log_moneyness: Real) -> Floats:
        return self.fitted.time_value(self._variance_years(maturity), log_moneyness)

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        """Per calendar year, so it is high while the exchange is open and low while it is shut."""
        local_vol = self.fitted.local_vol(self._variance_years(maturity), log_moneyness)
        return local_vol * np.sqrt(self._pace(maturity))

    def _variance_years(self, maturity: float) -> float:
        return float(self.clock.to_variance_years(maturity))

    def _pace(self, maturity: float) -> float:
        """Variance years to the calendar year, just before `maturity`."""
        calendar, variance = self.clock.calendar_years, self.clock.variance_years
        after = max(int(np.searchsorted(calendar, maturity - _SAME_INSTANT)), 1)
        if after == len(calendar):
            return 1.0
        return float((variance[after] - variance[after - 1]) / (calendar[after] - calendar[after - 1]))


def packed(clock: VarianceClock) -> tuple[Floats, Floats]:
    """A fitted clock in little room. A recipe would give another clock once a calendar was revised.

    First come its few distinct steps, as pairs of calendar and variance years. Then comes their order: they
    are numbered from 1, and those are the digits of whole numbers, with zeros to fill the last.
    """
    steps, order = np.unique(np.diff(clock.calendar_years + 1j * clock.variance_years), return_inverse=True)
    places = _places(len(steps) + 1)
    digits = np.append(order + 1, np.zeros(-len(order) % len(places), np.int64))
    return steps.view(float), (digits.reshape(-1, len(places)) @ places).astype(float)


def unpacked(steps: Floats, order: Floats) -> VarianceClock:
    base = len(steps) // 2 + 1
    digits = order.astype(np.int64)[:, None] // _places(base) % base
    taken = digits[digits > 0] - 1
    return VarianceClock(*(np.append(0.0, each[taken].cumsum()) for each in (steps[::2], steps[1::2])))


def _places(base: int) -> Ints:
    """The powers of `base` for as many digits as a float holds exactly."""
    return base ** np.arange(53 // base.bit_length(), dtype=np.int64)


def _in_ticks(knots: Floats) -> Floats:
    return np.append(0.0, np.maximum(np.round(np.diff(knots) / _TICK), 1.0).cumsum() * _TICK)
