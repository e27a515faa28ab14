"""Variance and volatility swaps (de Kreuk, 2005), on squared log returns with no mean taken out."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.surface.measures import swap_strikes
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

    @classmethod
    @abstractmethod
    def market_vol(cls, surface: Surface, maturity: CalendarTime) -> float:
        """The strike at which a new swap is taken to be fair."""

    @abstractmethod
    def _pays(self, realised_vol: Real) -> Real: ...

    def accrual(self, log_spot: Real, next_log_spot: Real) -> Floats:
        """The total variance that one return adds."""
        return np.square(next_log_spot - log_spot)

    def payoff(self, total_variance: Real) -> Real:
        """To the buyer, if this much is still to accrue."""
        realised_vol = (self.term or self.maturity).vol(self.accrued + total_variance)
        return self._pays(np.minimum(realised_vol, self.cap or math.inf))


@dataclass(frozen=True)
class VarianceSwap(Swap):
    @classmethod
    def market_vol(cls, surface: Surface, maturity: CalendarTime) -> float:
        return swap_strikes(surface, maturity.years, (-math.inf, math.inf))[0].vol

    def _pays(self, realised_vol: Real) -> Real:
        return (realised_vol**2 - self.strike**2) / (2 * self.strike)


@dataclass(frozen=True)
class VolatilitySwap(Swap):
    @classmethod
    def market_vol(cls, surface: Surface, maturity: CalendarTime) -> float:
        """The ATM vol, which only approximates it."""
        return float(surface.implied_vol(maturity.years, 0.0))

    def _pays(self, realised_vol: Real) -> Real:
        return realised_vol - self.strike


SWAPS: dict[str, type[Swap]] = {"variance_swap": VarianceSwap, "volatility_swap": VolatilitySwap}
