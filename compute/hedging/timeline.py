"""The dates on which a position is looked at, and what interest, dividends and variance do between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from compute.arrays import Floats
from compute.surface.local_vol import LocalVolGrid, local_vol_grid
from compute.surface.market import Curve
from compute.surface.surface import Surface
from compute.time import CalendarTime, VarianceClock, VarianceTime

_EVEN = VarianceClock.even()


@dataclass(frozen=True, slots=True)
class Date:
    """One date of a path, with the step that leads on from it."""

    index: int
    elapsed: CalendarTime
    time: VarianceTime
    step: VarianceTime
    log_forward: float  # ln(F_t / S_0)
    discount: float
    excess_drift: float  # expected growth of ln(S/F) over the step, before the variance term

    @property
    def parcels_per_share(self) -> float:
        """exp(-q t). A parcel is what one share of the entry has become, with its dividends reinvested."""
        return self.discount * math.exp(self.log_forward)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Dates `elapsed` calendar years from the entry. The spot grows at `drift` a year, or else as its forward.

    Variance runs on `clock`, matched at `maturity`: an ACT/365 vol to that maturity can be used as it stands.
    """

    spot: float
    curve: Curve
    maturity: CalendarTime
    elapsed: Floats
    clock: VarianceClock = _EVEN
    drift: float | None = None

    @classmethod
    def even(
        cls,
        spot: float,
        curve: Curve,
        maturity: CalendarTime,
        steps: int,
        clock: VarianceClock = _EVEN,
        drift: float | None = None,
    ) -> Timeline:
        """Steps of equal variance time."""
        elapsed = clock.to_calendar_years(np.linspace(0.0, clock.variance_time(maturity).years, steps + 1))
        return cls(spot, curve, maturity, np.append(elapsed[:-1], maturity.years), clock, drift)

    def through(self, expiries: Sequence[CalendarTime], looks: int) -> Timeline:
        """With the nearest of `looks` equal intervals' ends moved onto each expiry before the last.

        They are equal in ordinary time. An event thus falls whole between two looks, and is a jump to a hedger.
        """
        ordinary, stride = self.clock.ordinary.matched_at(self.maturity), self.steps // looks
        wanted = [ordinary.variance_time(expiry).years for expiry in expiries]
        ends = [stride * round(looks * time / self.maturity.years) for time in wanted]
        if np.any(np.diff([0, *ends, self.steps]) <= 0):
            raise ValueError("two expiries fall within one step")
        steps = np.arange(self.steps + 1)
        times = np.interp(steps, [0, *ends, self.steps], [0.0, *wanted, self.maturity.years])
        elapsed = ordinary.to_calendar_years(times)
        if len(self.clock.event_times):
            looked = self.clock.to_variance_years(elapsed[::stride])
            elapsed = self.clock.to_calendar_years(np.interp(steps, steps[::stride], looked))
        elapsed[[*ends, -1]] = [each.years for each in (*expiries, self.maturity)]
        return replace(self, elapsed=elapsed)

    @property
    def steps(self) -> int:
        return len(self.elapsed) - 1

    def forward(self, maturity: CalendarTime) -> float:
        return float(self.spot * self.curve.growth(maturity.years))

    def discount(self, maturity: CalendarTime) -> float:
        return float(self.curve.discount(maturity.years))

    def forward_terms(self, dates: Sequence[Date], maturity: CalendarTime) -> tuple[Floats, Floats]:
        """On each date: the forward to `maturity` if the spot is on its own, and the parcels that deliver it."""
        forward = np.full(len(dates), self.forward(maturity))
        return forward, forward * self.discount(maturity) / self.spot

    def held_until(self, leg: int) -> int:
        """The number of the date on which that leg is exercised early, or else one past the last."""
        return self.steps + 1

    def variance_time(self, time: CalendarTime) -> VarianceTime:
        return self._matched.variance_time(time)

    def as_implied(self, vol: float) -> float:
        """A realised or forecast vol, in this timeline's variance time."""
        return float(self.clock.as_implied(vol, self.maturity))

    @cached_property
    def dates(self) -> list[Date]:
        """From the entry to the end, both included."""
        times, log_forwards = (
            self._matched.to_variance_years(self.elapsed),
            np.log(self.curve.growth(self.elapsed)),
        )
        drifts = np.zeros_like(times)
        if self.drift is not None:
            drifts[:-1] = self.drift * np.diff(self.elapsed) - np.diff(log_forwards)
        steps = np.diff(times, append=times[-1])
        columns = np.column_stack(
            [self.elapsed, times, steps, log_forwards, self.curve.discount(self.elapsed), drifts]
        )
        return [
            Date(index, CalendarTime(elapsed), VarianceTime(time), VarianceTime(step), *rest)
            for index, (elapsed, time, step, *rest) in enumerate(columns.tolist())
        ]

    @cached_property
    def _matched(self) -> VarianceClock:
        return self.clock.matched_at(self.maturity)

    def __getstate__(self) -> dict[str, object]:
        """Without the dates, which are quicker to make than to send."""
        return {name: value for name, value in vars(self).items() if name != "dates"}


@lru_cache(maxsize=4)
def local_variances(surface: Surface, timeline: Timeline) -> LocalVolGrid:
    """The local variance of each step, per year of variance time; built once for all the paths of a process."""
    grid = local_vol_grid(surface, timeline.elapsed)
    pace = np.diff(timeline.elapsed) / [date.step.years for date in timeline.dates[:-1]]
    return replace(grid, variance=grid.variance * pace[:, None])


def at_least(steps: float, hedge_steps: int) -> int:
    """The first multiple of `hedge_steps` that reaches `steps`."""
    return hedge_steps * max(1, -(-round(steps) // hedge_steps))
