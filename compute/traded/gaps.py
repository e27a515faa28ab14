"""The gaps that the market prices, and what they would do to a trade.

A window without a crash really did pay whoever sold the tail, however fair its price. Options with days to run
show that price: four standard deviations out, next to nothing but a gap can bring them into the money.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.time import DAY
from compute.traded.calendar import OvernightCalendar
from compute.traded.overnight import Overnight

GAP_DEVIATIONS = 4.0
# In variance years. With longer to run, stochastic vol reaches as far as a gap does.
SHORTEST, BEST, LONGEST = 0.9 * DAY, 3 * DAY, 5.5 * DAY

_SIDES = np.array([[-1.0], [1.0]])
_STEPS = np.linspace(0.0, 1.0, 7)


@dataclass(frozen=True)
class ImpliedGaps:
    """Log moves along the last axis, and how many of each are expected in a year of variance time."""

    log_move: Floats
    intensity: Floats

    @classmethod
    def read(
        cls, time_values: Callable[[Floats], Floats], years: Real, deviation: Real, reach: Floats
    ) -> ImpliedGaps:
        """From one short expiry, whose prices are believed as far as `reach` down and up in log-moneyness.

        Each gap's chance is the price of a butterfly. What lies further out stands at its mean.
        """
        nearest = GAP_DEVIATIONS * np.asarray(deviation)[..., None, None]
        span = np.maximum(reach[..., None] - nearest, nearest / 100)
        x = _SIDES * (nearest + span * _STEPS)
        days = x.shape[:-2]
        strike, value = np.exp(x), time_values(x.reshape(*days, -1)).reshape(x.shape)
        beyond = np.maximum(-np.diff(value) / np.abs(np.diff(strike)), 0.0) * (reach[..., None] > nearest)
        chance = np.maximum(-np.diff(beyond, append=0.0), 0.0)
        overshoot = value[..., -1] / np.maximum(beyond[..., -1], 1e-9)
        strike[..., -1] += _SIDES[:, 0] * np.minimum(overshoot, strike[..., -1] / 2)
        intensity = chance.reshape(*days, -1) / np.asarray(years)[..., None]
        return cls(np.log(strike[..., 1:]).reshape(*days, -1), intensity)

    def moments(self, trade: Overnight | OvernightCalendar, night_years: Real) -> tuple[Floats, Floats]:
        """What they add to the mean and to the variance of the night's P&L."""
        pnl = trade.on_gaps(self.log_move)
        chance = np.moveaxis(self.intensity * np.asarray(night_years)[..., None], -1, 0)[..., None]
        return (chance * pnl).sum(axis=0), (chance * pnl**2).sum(axis=0)
