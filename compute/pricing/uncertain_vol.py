"""The bid and offer that are safe while realised vol stays within a band: Bergomi (2016) eq. 2.130.

The bid solves V_t + vol^2 S^2 V_SS / 2 = 0 on the forward, at the band's low vol where the position is long gamma
and its high vol where it is short. The offer is minus the bid of the opposite position. Gamma is netted across all
legs, so these prices do not add. They hold only for one who hedges with their own delta, and not across a gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.arrays import Floats
from compute.instruments.option import Option
from compute.instruments.position import Future, Position, Share
from compute.instruments.swaps import VarianceSwap
from compute.jit import compiled
from compute.surface.market import Curve
from compute.time import CalendarTime, VarianceTime

_NODES = 601
_REACH, _PAST_A_STRIKE = 6.0, 3.0  # standard deviations at the high vol
# Between two expiries: this many times the root of their share of the whole life, and finest after a payoff.
_STEPS, _LEAST_STEPS = 800, 24
_MOST_ITERATIONS, _SETTLED = 50, 1e-12


class NoBandPriceError(ValueError):
    """The position has a leg whose value depends on more than the spot and the time."""


@dataclass(frozen=True, eq=False)
class WorstCase:
    """`values[i, j]` is the bid of all but the shares, at `times[i]` of variance time and S/F = `spots[j]`.

    It is a present value in units of the entry's spot, so that its slope is a delta in parcels.
    """

    times: Floats
    spots: Floats
    values: Floats

    def value(self) -> float:
        return float(np.interp(1.0, self.spots, self.values[0]))

    def deltas(self, time: VarianceTime, spots: Floats) -> Floats:
        """An expiry has two rows, of which the later is without its payoff."""
        row = np.searchsorted(self.times, time.years + 1e-12, "right") - 1
        return np.interp(spots, self.spots, np.gradient(self.values[row], self.spots))


@dataclass(frozen=True)
class BandQuote:
    """In index points. `delta` is that of the bid, in shares: a holder sells as many."""

    bid: float
    offer: float
    delta: float


@dataclass(frozen=True, eq=False)
class VolBand:
    """A market in which the vol, per year of `variance_time`, is known only to lie between `low` and `high`."""

    low: float
    high: float
    spot: float
    curve: Curve
    variance_time: Callable[[CalendarTime], VarianceTime]

    def quote(self, position: Position) -> BandQuote:
        held, opposite = self.worst_case(position), self.worst_case(position.scaled(-1.0))
        return BandQuote(
            self.spot * (position.shares + held.value()),
            self.spot * (position.shares - opposite.value()),
            position.shares + float(held.deltas(VarianceTime(0.0), np.ones(1))[0]),
        )

    def worst_case(self, position: Position) -> WorstCase:
        """Back from the last expiry, adding each payoff on its date."""
        spots, life = self._spots(position), self.variance_time(position.maturity).years
        value, per_variance, times, rows = np.zeros(len(spots)), 0.0, [], []
        for end, start in pairwise([*reversed(position.maturities), CalendarTime(0.0)]):
            paid, accruing = self._payoff(position, end, spots)
            first, last = self.variance_time(start).years, self.variance_time(end).years
            steps = max(round(_STEPS * math.sqrt((last - first) / life)), _LEAST_STEPS)
            times.append(last - (last - first) * np.linspace(0.0, 1.0, steps + 1) ** 2)
            per_variance += accruing
            rows.append(_solve(value + paid, spots, -np.diff(times[-1]), self.low, self.high, per_variance))
            value = rows[-1][-1]
        return WorstCase(np.concatenate(times)[::-1], spots, np.concatenate(rows)[::-1])

    def _payoff(self, position: Position, expiry: CalendarTime, spots: Floats) -> tuple[Floats, float]:
        """What expires then, and what that pays for each unit of total variance until then."""
        paid, per_variance = np.zeros(len(spots)), 0.0
        for leg in position.legs:
            if isinstance(held := leg.instrument, Share) or held.maturity != expiry:
                continue
            if isinstance(held, Option):
                paid += leg.quantity * held.payoff(self._forward(expiry) * spots)
            elif isinstance(held, Future):
                paid += leg.quantity * self._forward(expiry) * (spots - 1) / self.curve.discount(expiry.years)
            elif type(held) is VarianceSwap and held.cap is None:
                paid += leg.quantity * held.payoff(0.0)
                per_variance += leg.quantity * float(held.payoff(1.0) - held.payoff(0.0))
            else:
                raise NoBandPriceError(
                    "prices only options, the underlying and plain, uncapped variance swaps"
                )
        weight = float(self.curve.discount(expiry.years)) / self.spot
        return weight * paid, weight * per_variance

    def _spots(self, position: Position) -> Floats:
        """Closest together about the forward, with a node on it and on every strike."""
        options = (leg.instrument for leg in position.legs if isinstance(leg.instrument, Option))
        kinks = np.unique(
            np.round([0.0, *(math.log(o.strike / self._forward(o.maturity)) for o in options)], 7)
        )
        core, widest = (
            self.high * math.sqrt(self.variance_time(position.maturities[each]).years) for each in (0, -1)
        )
        reach = max(_REACH * widest + widest**2 / 2, np.abs(kinks).max() + _PAST_A_STRIKE * widest)
        x = core * np.sinh(np.arcsinh(reach / core) * np.linspace(-1.0, 1.0, _NODES))
        crowded = np.abs(x[:, None] - kinks).min(axis=1) < np.gradient(x) / 2
        return np.exp(np.union1d(x[~crowded], kinks))

    def _forward(self, maturity: CalendarTime) -> float:
        return self.spot * float(self.curve.growth(maturity.years))


@compiled()
def _solve(
    last: Floats, spots: Floats, steps: Floats, low: float, high: float, per_variance: float
) -> Floats:
    """`last`, and the values after each step back. The steps are fully implicit: no other is sure to converge.

    In each, the vols follow from the sign of gamma and the values from the vols, in turn until they settle.
    Differences are in the spot, so that what is linear has no gamma. Nor has either edge.
    """
    size = len(spots)
    down, up, ratio, known = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    for j in range(1, size - 1):
        reach = spots[j] ** 2 / (spots[j + 1] - spots[j - 1])
        down[j], up[j] = reach / (spots[j] - spots[j - 1]), reach / (spots[j + 1] - spots[j])
    rows = np.empty((len(steps) + 1, size))
    for j in range(size):
        rows[0, j] = last[j]
    for step in range(len(steps)):
        before, value = rows[step], rows[step + 1]
        for j in range(size):
            value[j] = before[j]
        for _ in range(_MOST_ITERATIONS):
            for j in range(size):  # Thomas's elimination
                left, right = max(j - 1, 0), min(j + 1, size - 1)
                gamma = down[j] * (value[left] - value[j]) + up[j] * (value[right] - value[j]) + per_variance
                variance = steps[step] * (low if gamma > 0 else high) ** 2
                pivot = 1 / (1 + variance * (up[j] + down[j] * (1 - ratio[left])))
                ratio[j] = variance * up[j] * pivot
                known[j] = (before[j] + variance * (per_variance + down[j] * known[left])) * pivot
            solved, settled = 0.0, True
            for j in range(size - 1, -1, -1):
                solved = known[j] + ratio[j] * solved
                settled &= abs(solved - value[j]) <= _SETTLED * (1 + abs(solved))
                value[j] = solved
            if settled:
                break
    return rows
