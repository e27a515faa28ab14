"""Strikes that are solved for, each at its own vol."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq

from compute.arrays import Floats
from compute.pricing import black

# The search walks out from the forward in steps of a quarter of a standard deviation.
_STEP, _MOST_STEPS = 0.25, 48


@dataclass(frozen=True)
class StrikeSearch:
    """Among the calls or the puts of one expiry. `vol` is by strike. A search that fails gives NaN."""

    sign: float
    forward: float
    years: float
    vol: Callable[[float], float]

    def at_delta(self, delta: float) -> float:
        """Black's forward delta, with no sign."""
        return self._where(lambda *terms: abs(black.delta(*terms)), delta)

    def at_price(self, price: float) -> float:
        """Undiscounted."""
        return self._where(black.price, price) if price > 0 else math.nan

    def _where(self, figure: Callable[..., Floats], wanted: float) -> float:
        """`figure` falls as the option goes out of the money. No vol is asked for a step beyond the answer."""

        def excess(strike: float) -> float:
            return float(figure(self.forward, strike, self.years, self.vol(strike), self.sign)) - wanted

        strike, side = self.forward, math.copysign(1.0, excess(self.forward))
        ratio = math.exp(side * self.sign * _STEP * self.vol(strike) * math.sqrt(self.years))
        for _ in range(_MOST_STEPS):
            if side * excess(strike * ratio) <= 0:
                return float(brentq(excess, strike, strike * ratio, xtol=1e-12 * strike))
            strike *= ratio
        return math.nan
