"""Variance and volatility swaps (de Kreuk, 2005), on squared log returns with no mean taken out."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np

from compute.arrays import Floats, Real
from compute.surface.market import MarketSurface
from compute.surface.measures import swap_strikes, zero_d2_vol
from compute.surface.surface import Surface
from compute.time import CalendarTime, VarianceTime


@dataclass(frozen=True)
class Swap(ABC):
    """One of vega notional, an index point per 1.00 of vol, entered for nothing. `strike` and `cap` are vols.

    One that is under way has `accrued` some total variance, and annualises over its whole `term`.
    """

    strike: float
    maturity: CalendarTime
    cap: float | None = None
    accrued: float = 0.0
    term: VarianceTime | None = None

    # The fields that a spec may set, beside the strike.
    own_terms: ClassVar[tuple[str, ...]] = ("cap",)

    @abstractmethod
    def fair_vol(self, market: MarketSurface, left: CalendarTime) -> float:
        """The strike at which a swap on these terms, with `left` to run, is taken to be fair."""

    @abstractmethod
    def _pays(self, realised_vol: Real) -> Real: ...

    def opened_at(self, spot: float) -> Self:
        return self

    def accrual(self, log_spot: Real, next_log_spot: Real, share: Real = 0.0) -> Floats:
        """The total variance that one return adds. It spans that `share` of the swap's variance time."""
        return np.square(next_log_spot - log_spot)

    def to_accrue(self, market: MarketSurface, left: CalendarTime, share: float) -> float:
        """The total variance that the market expects of the time `left`, which is that `share` of it."""
        return float(left.total_variance(self.fair_vol(market, left)))

    def payoff(self, total_variance: Real) -> Real:
        """To the buyer, if this much is still to accrue."""
        realised_vol = (self.term or self.maturity).vol(self.accrued + total_variance)
        return self._pays(np.minimum(realised_vol, self.cap or math.inf))


@dataclass(frozen=True)
class VarianceSwap(Swap):
    @classmethod
    def market_vol(cls, surface: Surface, maturity: CalendarTime) -> float:
        return swap_strikes(surface, maturity.years, (-math.inf, math.inf))[0].vol

    def fair_vol(self, market: MarketSurface, left: CalendarTime) -> float:
        return self.market_vol(market.surface, left)

    def _pays(self, realised_vol: Real) -> Real:
        return (realised_vol**2 - self.strike**2) / (2 * self.strike)


@dataclass(frozen=True)
class VolatilitySwap(Swap):
    """Options do not fix its strike. `fair_strike` names the vol that stands in for it."""

    fair_strike: Literal["atm", "zero_d2"] = "atm"

    own_terms = ("cap", "fair_strike")

    def fair_vol(self, market: MarketSurface, left: CalendarTime) -> float:
        if self.fair_strike == "zero_d2":
            return zero_d2_vol(market.surface, left.years)
        return float(market.surface.implied_vol(left.years, 0.0))

    def _pays(self, realised_vol: Real) -> Real:
        return realised_vol - self.strike
