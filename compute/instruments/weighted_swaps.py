"""Variance swaps that weigh each return by where the spot is: gamma swaps and corridors (Bergomi 2016, ch. 5)."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from compute.arrays import Floats, Real
from compute.instruments.swaps import Swap
from compute.surface.market import MarketSurface
from compute.surface.measures import VarianceStrip, chance_below
from compute.time import CalendarTime

# Shares of the life. Within each slice, the forward is taken to stand still.
_SLICES = np.linspace(0.0, 1.0, 7)
# For averages over the life, in the root of time, in which a barrier's chance is smooth.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_ROOTS = (_NODES + 1) / 2
# Below this share of its life inside, a corridor's strike is one rounding error over another.
_LEAST_OCCUPANCY = 0.01


@dataclass(frozen=True)
class WeightedSwap(Swap):
    """Its weights are relative to `spot`, the entry's."""

    spot: float = math.nan

    def opened_at(self, spot: float) -> Self:
        return replace(self, spot=spot)

    @abstractmethod
    def _weighted(self, strip: VarianceStrip, forward: float) -> float:
        """The strip's total variance with each strike weighted as that spot would be. `forward` is over `spot`."""

    def _pays(self, realised_vol: Real) -> Real:
        return (realised_vol**2 - self.strike**2) / (2 * self.strike)

    def _floating(self, market: MarketSurface, left: CalendarTime) -> float:
        """The expected weighted variance: by Dupire, what accrues at a spot is what its option gains with time."""
        times = _through_life(market, left, _SLICES)
        strips = [None, *(VarianceStrip.of(market.surface, years) for years in times[1:].tolist())]
        forwards = market.forward((times[:-1] + times[1:]) / 2) / self.spot
        return sum(
            self._weighted(later, forward) - (self._weighted(earlier, forward) if earlier else 0.0)
            for (earlier, later), forward in zip(pairwise(strips), forwards.tolist(), strict=True)
            if later
        )


@dataclass(frozen=True)
class GammaSwap(WeightedSwap):
    """Each squared return is weighted by the spot at its end (Bennett 2014) or at its start (Bergomi)."""

    weighted_by: Literal["close", "previous_close"] = "close"

    own_terms = ("cap", "weighted_by")

    def accrual(self, log_spot: Real, next_log_spot: Real, share: Real = 0.0) -> Floats:
        level = np.exp(next_log_spot if self.weighted_by == "close" else log_spot)
        return level / self.spot * super().accrual(log_spot, next_log_spot)

    def fair_vol(self, market: MarketSurface, left: CalendarTime) -> float:
        return float(left.vol(self._floating(market, left)))

    def _weighted(self, strip: VarianceStrip, forward: float) -> float:
        return strip.weighted(forward * np.exp(strip.log_moneyness))


@dataclass(frozen=True)
class CorridorSwap(WeightedSwap):
    """A return counts if it starts above `lowest` and at or below `highest`, which are shares of `spot`.

    The strike is paid only for the time inside. So a return that starts outside accrues at the strike itself.
    """

    lowest: float | None = None
    highest: float | None = None

    own_terms = ("lowest", "highest")

    def accrual(self, log_spot: Real, next_log_spot: Real, share: Real = 0.0) -> Floats:
        low, high = self._barriers(1 / self.spot)
        inside = (log_spot > low) & (log_spot <= high)
        return np.where(inside, super().accrual(log_spot, next_log_spot), share * self._at_strike)

    def fair_vol(self, market: MarketSurface, left: CalendarTime) -> float:
        """NaN if the spot is hardly expected inside."""
        inside = self.occupancy(market, left)
        return (
            float(left.vol(self._floating(market, left) / inside)) if inside > _LEAST_OCCUPANCY else math.nan
        )

    def to_accrue(self, market: MarketSurface, left: CalendarTime, share: float) -> float:
        return self._floating(market, left) + share * (1 - self.occupancy(market, left)) * self._at_strike

    def occupancy(self, market: MarketSurface, left: CalendarTime) -> float:
        """The share of the time left that the spot is expected to spend inside."""

        def inside(years: float) -> float:
            barriers = self._barriers(float(market.forward(years)) / self.spot)
            low, high = (chance_below(market.surface, years, each) for each in barriers)
            return high - low

        times = _through_life(market, left, _ROOTS**2).tolist()
        return float((_WEIGHTS * _ROOTS) @ [inside(years) for years in times])

    def _weighted(self, strip: VarianceStrip, forward: float) -> float:
        return strip.between(*self._barriers(forward))

    def _barriers(self, unit: float) -> tuple[float, float]:
        """In logs, of the barriers over `unit`. They are raised by a hair, so that a fixing on one is at it."""
        low = math.log(self.lowest / unit) if self.lowest else -math.inf
        return low + 1e-12, math.log((self.highest or math.inf) / unit) + 1e-12

    @property
    def _at_strike(self) -> float:
        return float((self.term or self.maturity).total_variance(self.strike))


def _through_life(market: MarketSurface, left: CalendarTime, shares: Floats) -> Floats:
    """The calendar years by which each share of its variance time has passed."""
    clock = market.surface.clock
    return clock.to_calendar_years(shares * clock.variance_time(left).years)
