"""Calendars: long a far expiry and short a near one (Bennett 2014, sections 4.1, 4.4, 7.2 and 7.3)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.pricing import black
from compute.pricing.implied import implied_vol


@dataclass(frozen=True)
class TermPair:
    """Two expiries' years and vols at one `moneyness`, K/F."""

    near: float
    far: float
    near_vol: float
    far_vol: float
    moneyness: float = 1.0

    @classmethod
    def on(cls, vol: Callable[[float], float], near: float, far: float) -> "TermPair":
        """From a vol by maturity. A near expiry that has passed holds no variance."""
        return cls(max(near, 0.0), far, vol(near) if near > 0 else 0.0, vol(far))

    @property
    def forward_vol(self) -> float:
        """NaN if total variance falls, which is an arbitrage."""
        return self._forward(self.far_vol**2 * self.far - self.near_vol**2 * self.near)

    def near_weight(self, weighting: str) -> float:
        """The near options that are sold for each far one, to be flat in vega, in vega over sqrt(T), or in gamma."""
        near, far = black.vega(1.0, self.moneyness, np.array([self.near, self.far]), self._vols)
        factor = {
            "vega": 1.0,
            "root_time": math.sqrt(self.near / self.far),
            "gamma": self.near_vol * self.near / (self.far_vol * self.far),
        }
        return float(far / near * factor[weighting])

    def break_even(self, near_weight: float, realised_vol: float) -> float:
        """The far option's vol at the near expiry at which the mean P&L is zero, on a lognormal spot; or NaN."""
        near, far = black.price(1.0, self.moneyness, np.array([self.near, self.far]), self._vols, 1.0)
        needed = far + near_weight * (black.price(1.0, self.moneyness, self.near, realised_vol, 1.0) - near)
        whole_life = float(implied_vol(needed, 1.0, self.moneyness, self.far, 1.0).vol)
        return self._forward(whole_life**2 * self.far - realised_vol**2 * self.near)

    def swap_notionals(self) -> tuple[float, float]:
        """The vega notionals of the near and far variance swaps in one of the forward swap, before discounting."""
        per_variance = 1 / ((self.far - self.near) * self.forward_vol)
        return self.near * self.near_vol * per_variance, self.far * self.far_vol * per_variance

    @property
    def _vols(self) -> Floats:
        return np.array([self.near_vol, self.far_vol])

    def _forward(self, total_variance: float) -> float:
        return math.sqrt(total_variance / (self.far - self.near)) if total_variance > 0 else math.nan


def roll_down(vol: Callable[[float], float], near: float, far: float, years: float) -> float:
    """What the forward vol between two expiries gains in `years` if the curve `vol` stands still."""
    return TermPair.on(vol, near - years, far - years).forward_vol - TermPair.on(vol, near, far).forward_vol
