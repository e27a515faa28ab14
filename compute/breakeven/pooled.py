"""Break-even vol, skew and convexity from averages over days, whether observed or simulated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Real
from compute.breakeven.smile import Smile


@dataclass(frozen=True)
class Pooled:
    """Means over days, with R = dF/F, v = da/a, and a and S taken at the start of each day."""

    realised_variance: Real  # R^2 / dt
    squared_skew: Real  # S^2
    sigma_1: Real  # R^2 / (a^2 dt)
    sigma_2: Real  # R v / (a dt)
    sigma_3: Real  # R^2 S^2 / (a^2 dt)
    sigma_4: Real  # v^2 / dt
    sigma_5: Real  # R v S / (a dt)


def daily_terms(spot_return: Real, vol_change: Real, atm_vol: Real, skew: Real, step: float) -> Pooled:
    """Each day's term of every mean. `vol_change` is da and `step` is dt, in years."""
    gamma = (spot_return / atm_vol) ** 2 / step
    vanna = spot_return * vol_change / atm_vol**2 / step
    volga = (vol_change / atm_vol) ** 2 / step
    return Pooled(spot_return**2 / step, skew**2, gamma, vanna, gamma * skew**2, volga, vanna * skew)


def break_even_smile(means: Pooled) -> Smile:
    """The vol, skew and convexity at which the straddle, risk reversal and butterfly earn nothing.

    Sepp (4.4), (4.9) and (4.13). The last is printed with a plus before mean(S^2); (4.12), (5.7) and the
    SABR smile all require the minus.
    """
    curvature = -means.squared_skew + 3 * means.sigma_3 + means.sigma_4 - 4 * means.sigma_5
    return Smile(
        atm_vol=np.sqrt(means.realised_variance),
        skew=means.sigma_2 / (1 + means.sigma_1),
        convexity=curvature / (1 + 2 * means.sigma_1),
    )
