"""Thirty-day indices of vol and skewness from the quotes themselves, by Cboe's VIX and SKEW methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats
from compute.surface.chain import Chain

HORIZON = 30 / 365
_SHORTEST, _LONGEST = 7 / 365, 100 / 365
# With no expiry inside the horizon, the next two are extrapolated if the first is within this.
_EXTRAPOLATED_FROM = 40 / 365
_FEWEST_STRIKES = 8
# A wing is whole when its last price is this share of the price at the money, or the larger share if the
# market bids nothing beyond.
_WHOLE_WING, _WHOLE_UNBID_WING = 0.02, 0.1


class NoIndex(ValueError):
    """The quotes cannot give the indices. The message says why."""


@dataclass(frozen=True)
class Indices:
    """In points, as Cboe prints them."""

    vol: float
    skew: float


@dataclass(frozen=True, eq=False)
class Strip:
    """Undiscounted out-of-the-money mids of one expiry. At `pivot` the call and the put are averaged."""

    maturity: float
    forward: float
    pivot: float
    strikes: Floats
    prices: Floats
    has_wings: bool

    @classmethod
    def of(cls, quotes: Chain, discount: float) -> Strip | None:
        """From one expiry; None if it has too few calls and puts."""
        calls, puts = (quotes.take(side) for side in quotes.pairs())
        gaps = np.where((calls.bid > 0) & (puts.bid > 0), calls.mid - puts.mid, np.inf)
        if not np.isfinite(gaps).any():
            return None
        nearest = np.argmin(np.abs(gaps))
        forward = calls.strike[nearest] + gaps[nearest] / discount
        below = np.flatnonzero(calls.strike <= forward)
        if not below.size:
            return None
        pivot, middle = calls.strike[below[-1]], (calls.mid + puts.mid)[below[-1]] / 2
        (low, low_whole), (high, high_whole) = (_wing(quotes, pivot, middle, sign) for sign in (-1, 1))
        strikes = np.concatenate([low.strike[::-1], [pivot], high.strike])
        prices = np.concatenate([low.mid[::-1], [middle], high.mid]) / discount
        if len(strikes) < _FEWEST_STRIKES:
            return None
        return cls(quotes.maturity[0], forward, pivot, strikes, prices, low_whole and high_whole)

    def total_variance(self) -> float:
        return 2 * self._integral(np.ones(1)) - (self.forward / self.pivot - 1) ** 2

    def skewness(self) -> float:
        """Of ln(S/F) at expiry. The terms after each integral allow for the pivot not being the forward."""
        x, pivot = np.log(self.strikes / self.forward), np.log(self.pivot / self.forward)
        excess = self.forward / self.pivot - 1
        first = -self._integral(np.ones(1)) + pivot + excess
        second = self._integral(2 * (1 - x)) + pivot**2 + 2 * pivot * excess
        third = self._integral(3 * x * (2 - x)) + pivot**3 + 3 * pivot**2 * excess
        return float((third - 3 * first * second + 2 * first**3) / (second - first**2) ** 1.5)

    def _integral(self, weight: Floats) -> float:
        return float(np.sum(weight * self.prices * np.gradient(self.strikes) / self.strikes**2))


def _wing(quotes: Chain, pivot: float, middle: float, sign: int) -> tuple[Chain, bool]:
    """The bid options from the pivot outward, as far as two unbid ones in a row, and whether that is far enough."""
    wing = quotes.take((quotes.sign == sign) & (sign * (quotes.strike - pivot) > 0))
    wing = wing.take(np.argsort(sign * wing.strike, kind="stable"))
    unbid = wing.bid == 0
    stopped = np.cumsum(unbid & np.append(unbid[1:], False)) > 0
    wing = wing.take(~unbid & ~stopped)
    limit = _WHOLE_UNBID_WING if stopped.any() or unbid[-1:].any() else _WHOLE_WING
    return wing, bool(wing.strike.size and wing.bid[-1] <= limit * middle)


def in_reach(maturity: Floats) -> Flags:
    """Whether an expiry is near enough to the horizon to serve."""
    return (maturity >= _SHORTEST) & (maturity <= _LONGEST)


def thirty_day_indices(strips: Sequence[Strip]) -> Indices:
    """From the two strips with whole wings that lie on either side of thirty days."""
    whole = sorted((strip for strip in strips if strip.has_wings), key=lambda strip: strip.maturity)
    inside = sum(strip.maturity <= HORIZON for strip in whole)
    chosen = whole[max(inside - 1, 0) :][:2]
    if len(chosen) < 2 or chosen[0].maturity > _EXTRAPOLATED_FROM:
        if len(whole) < len(strips):
            raise NoIndex("the quotes around 30 days have no wings, so the index would come out too low")
        raise NoIndex("there are not two expiries around 30 days with bids and asks on both calls and puts")
    near, far = chosen
    weight = (far.maturity - HORIZON) / (far.maturity - near.maturity)
    variance = weight * near.total_variance() + (1 - weight) * far.total_variance()
    if variance <= 0:
        raise NoIndex("the expiries around 30 days extrapolate to a negative variance")
    skewness = weight * near.skewness() + (1 - weight) * far.skewness()
    return Indices(100 * float(np.sqrt(variance / HORIZON)), 100 - 10 * skewness)
