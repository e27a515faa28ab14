"""The quadratic smile vol(x) = a + S x + C x^2 / (2a), in x = ln(K/F)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real

# Convexity is strongly negative on crash days, so away from the money the parabola can fall through zero.
VOL_FLOOR = 0.01


@dataclass(frozen=True)
class Smile:
    """One smile, or one per element: a is `atm_vol`, S is `skew` and C is `convexity`."""

    atm_vol: Real
    skew: Real
    convexity: Real

    def vol(self, log_moneyness: Real) -> Floats:
        """Sepp (2.1), with no floor: whoever prices with it applies `VOL_FLOOR` and counts the cases."""
        x = np.asarray(log_moneyness)
        return self.atm_vol + self.skew * x + self.convexity * x**2 / (2 * self.atm_vol)


def smile_through(vol_down: Real, atm_vol: Real, vol_up: Real, wing: float) -> Smile:
    """The smile with these vols at strikes (1 - wing) F, F and (1 + wing) F.

    This is Sepp (2.2) with the sign of C corrected: as printed, the parabola misses the three points.
    """
    up, down = np.log1p(wing), np.log1p(-wing)
    slope_up, slope_down = (vol_up - atm_vol) / up, (vol_down - atm_vol) / down
    half_curvature = (slope_up - slope_down) / (up - down)
    return Smile(atm_vol, slope_up - half_curvature * up, 2 * atm_vol * half_curvature)
