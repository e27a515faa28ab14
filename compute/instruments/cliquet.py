"""A sum of returns, each clipped: clip(Y - 1, floor, cap) = floor + call(1 + floor) - call(1 + cap)."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.hedging.timeline import Date, Timeline
from compute.instruments.forward_start import ForwardStart, StruckOption
from compute.instruments.path_option import PathOption, Tracker, falls_on
from compute.surface.market import Curve


@dataclass(frozen=True)
class Cliquet(PathOption):
    """It pays the sum at its maturity, held between `sum_floor` and `sum_cap`.

    Each of `periods` is a ladder of calls at even steps from 1 + floor to 1 + cap, whose prices give the law of its
    clipped return. Two calls are enough unless the sum is limited, and then the periods are taken as independent.
    """

    periods: tuple[tuple[ForwardStart, ...], ...]
    sum_floor: float = -math.inf
    sum_cap: float = math.inf

    @property
    def limits(self) -> tuple[float, float]:
        """Of each period's return."""
        return self.periods[0][0].moneyness - 1, self.periods[0][-1].moneyness - 1

    def expected(self, curve: Curve, vol_shift: float = 0.0) -> list[Floats]:
        """After each number of periods, the expected payoff at even steps from the least sum so far to the most."""
        (floor, cap), count, rungs = self.limits, len(self.periods), len(self.periods[0]) - 1
        values = [
            np.linspace(count * floor, count * cap, count * rungs + 1).clip(self.sum_floor, self.sum_cap)
        ]
        for ladder in reversed(self.periods):
            above = -np.diff([call.expected(curve, vol_shift) for call in ladder]) * rungs / (cap - floor)
            values.append(np.correlate(values[-1], -np.diff(above, prepend=1.0, append=0.0)))
        return values[::-1]

    def price(self, spot: float, curve: Curve, vol_shift: float = 0.0) -> float:
        worth = self.periods[0][0].notional * curve.discount(self.maturity.years)
        return float(worth * self.expected(curve, vol_shift)[0][0])

    def track(self, timeline: Timeline, count: int) -> Tracker:
        return _CliquetTracker(self, timeline, count)


class _CliquetTracker(Tracker):
    """It is hedged as the running period's call spread, times the share of that which is expected to be paid."""

    def __init__(self, cliquet: Cliquet, timeline: Timeline, count: int) -> None:
        super().__init__(timeline, count)
        self._cliquet, self._expected = cliquet, cliquet.expected(timeline.curve)
        self._sum, self._done = np.zeros(count), 0
        self._period: StruckOption | None = None

    def fix(self, date: Date, log_spot: Floats) -> None:
        cliquet, call = self._cliquet, self._cliquet.periods[self._done][0]
        if not falls_on(date, call.maturity if self._period else call.start):
            return
        if self._period:
            self._sum += np.clip(self._period.ratio(log_spot) - 1, *cliquet.limits)
            self._done += 1
            if self._done == len(cliquet.periods):
                self.paid += self._period.worth * self._sum.clip(cliquet.sum_floor, cliquet.sum_cap)
                return
        self._period = StruckOption(cliquet.periods[self._done][0], self.timeline, log_spot, cliquet.maturity)
        self._period.parcels *= self._share_paid()

    def add_delta(self, delta: Floats, date: Date, log_spot: Floats, quantity: float) -> None:
        if self._period:
            ladder = self._cliquet.periods[self._done]
            self._period.add_delta(delta, date, log_spot, ladder[0], quantity)
            self._period.add_delta(delta, date, log_spot, ladder[-1], -quantity)

    def _share_paid(self) -> Floats:
        (floor, cap), after = self._cliquet.limits, self._done + 1
        sums = np.linspace(after * floor, after * cap, len(self._expected[after]))
        low, high = (np.interp(self._sum + each, sums, self._expected[after]) for each in (floor, cap))
        return (high - low) / (cap - floor)
