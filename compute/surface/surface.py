"""What every fitted surface can tell, whichever method made it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from compute.arrays import Flags, Floats, Real
from compute.pricing import black
from compute.time import VarianceClock


class Surface(ABC):
    """An arbitrage-free surface on a forward of 1. Maturities are in years, ACT/365; log-moneyness is ln(K/F).

    Between maturities, variance accrues by its `clock`.
    """

    clock: VarianceClock = VarianceClock.even()
    is_steady_between_expiries: ClassVar[bool] = False  # whether its local vol moves at its `expiries` alone

    @abstractmethod
    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        """Black vol."""

    @abstractmethod
    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        """Dupire's local vol at time `maturity` and ln(S/F) = `log_moneyness`; at a jump, the value before."""

    @abstractmethod
    def covers(self, maturity: float, log_moneyness: Real) -> Flags:
        """Whether quotes, rather than extrapolation, decide the surface there."""

    @property
    def expiries(self) -> Floats:
        """The fitted maturities in order, which are the only times at which local vol jumps but for the clock."""
        return np.empty(0)

    @property
    def in_variance_time(self) -> Surface:
        """The same prices, with maturities and vols in the variance time of `clock`."""
        return self

    def time_value(self, maturity: float, log_moneyness: Real) -> Floats:
        """The undiscounted price of the option that is out of the money."""
        vol = self.implied_vol(maturity, log_moneyness)
        return black.price(1.0, np.exp(log_moneyness), maturity, vol, otm_sign(log_moneyness))

    def density(self, maturity: float, log_moneyness: Real) -> Floats:
        """The density of S/F at maturity: the price of a narrow butterfly."""
        strike = np.exp(log_moneyness)
        gap = 1e-3 * strike * min(self.deviation(maturity), 1.0)
        down, middle, up = (self.time_value(maturity, np.log(strike + shift)) for shift in (-gap, 0.0, gap))
        intrinsic = np.maximum(gap - np.abs(strike - 1), 0.0)
        return (down - 2 * middle + up + intrinsic) / gap**2

    def deviation(self, maturity: float) -> float:
        """vol * sqrt(T) at the forward: the natural unit of log-moneyness."""
        return float(self.implied_vol(maturity, 0.0) * np.sqrt(maturity))


def otm_sign(log_moneyness: Real) -> Floats:
    """+1 where the call is out of the money or at it, -1 where the put is."""
    return np.where(np.asarray(log_moneyness) >= 0, 1.0, -1.0)
