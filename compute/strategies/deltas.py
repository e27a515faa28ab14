"""Prices and hedge ratios of options in terms of the index, which is what a backtest hedges with."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.pricing import black


@dataclass(frozen=True)
class Options:
    """European options before expiry. The fields broadcast against each other; `sign` is +1 for a call."""

    spot: Real
    forward: Real
    discount: Real
    maturity: Real
    strike: Real
    sign: Real

    def price(self, vol: Real) -> Floats:
        return self.discount * black.price(self.forward, self.strike, self.maturity, vol, self.sign)

    def vega(self, vol: Real) -> Floats:
        return self.discount * black.vega(self.forward, self.strike, self.maturity, vol)

    def delta(self, vol: Real) -> Floats:
        """dV/dS with the vol held fixed."""
        if not np.all(np.greater(vol, 0)):
            raise ValueError("a hedge vol must be positive")
        forward_delta = black.delta(self.forward, self.strike, self.maturity, vol, self.sign)
        return self.discount * self.forward / self.spot * forward_delta

    def smile_delta(self, vol: Real, vol_per_return: Real) -> Floats:
        """dV/dS when each option's own vol moves by `vol_per_return` times the index's return."""
        return self.delta(vol) + self.vega(vol) * vol_per_return / self.spot
