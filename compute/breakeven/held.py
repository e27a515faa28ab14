"""The vol at which an option of each strike, hedged daily to expiry, broke even on the closes of history.

    pnl(vol) = payoff - C(vol) - sum of delta(vol) dS        summed over every start, and then solved

One start alone often has no root, or several, so starts are pooled first. The spot stands for the forward.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from compute.arrays import Floats, Real
from compute.instruments.option import CALL
from compute.pricing import black
from compute.realised.premium import overlapping_std_error
from compute.vector.elementary import normal_cdf
from compute.vector.rows import kernel

_LOW_VOLS, _HIGHEST = np.array([0.02, 0.05, 0.1, 0.2, 0.4]), 2.0
_ROUNDING = 1e-10
_BUMP = 1e-4


@dataclass(frozen=True)
class HeldLives:
    """A row of daily log returns for each start, in order. Each life lasts `maturity` years."""

    log_returns: Floats
    maturity: float

    def __len__(self) -> int:
        return len(self.log_returns)

    def detrended(self) -> HeldLives:
        """With a mean return of zero. A trend carries the spot to the strikes on one side, and so tilts the smile."""
        each_day_once = np.append(self.log_returns[:, 0], self.log_returns[-1, 1:])
        return HeldLives(self.log_returns - np.log(np.exp(each_day_once).mean()), self.maturity)

    def pnl(self, strike: float, vol: Real) -> Floats:
        """Of a call bought and hedged at `vol`, which may differ by start. The strike is a share of the spot."""
        vols, hedge = np.full(len(self), vol, float), np.zeros(len(self))
        _add_hedge_gains(hedge, self._log_spot, self._moves, self._root_time_left, np.log(strike), vols)
        payoff = np.maximum(np.exp(self._log_spot[-1]) - strike, 0.0)
        return payoff - black.price(1.0, strike, self.maturity, vol, CALL) - hedge

    def break_even(self, strike: float, vol: Real = 0.0) -> float:
        """What must be added to each start's `vol` for the P&L to sum to zero; NaN if nothing sensible does."""

        def total(shift: float) -> float:
            return float(self.pnl(strike, vol + shift).sum())

        # At a low vol the P&L of a far strike is next to nothing, and may have either sign.
        for shift in _LOW_VOLS - np.min(vol):
            if total(shift) > _ROUNDING * len(self):
                return float(brentq(total, shift, _HIGHEST, xtol=1e-8)) if total(_HIGHEST) < 0 else np.nan
        return np.nan

    def margin(self, strike: float, vol: Real, confidence: float) -> float:
        """Half the width of the interval for a break-even at `vol`, allowing for the overlap of lives."""
        days, pnl = self.log_returns.shape[1], self.pnl(strike, vol)
        slope = (self.pnl(strike, vol + _BUMP) - pnl).mean() / _BUMP
        quantile = stdtrit(max(len(self) / days - 1, 1.0), (1 + confidence) / 2)
        return float(quantile * overlapping_std_error(pnl, days) / abs(slope))

    @cached_property
    def _log_spot(self) -> Floats:
        """A row for each day of a life."""
        return np.ascontiguousarray(np.pad(self.log_returns.cumsum(axis=1), ((0, 0), (1, 0))).T)

    @cached_property
    def _moves(self) -> Floats:
        return np.diff(np.exp(self._log_spot), axis=0)

    @cached_property
    def _root_time_left(self) -> Floats:
        return np.sqrt(np.linspace(self.maturity, 0.0, self.log_returns.shape[1], endpoint=False))


@kernel
def _add_hedge_gains(
    gains: Floats, log_spot: Floats, moves: Floats, root_time_left: Floats, log_strike: float, vols: Floats
) -> None:
    for day in range(len(moves)):
        for start in range(len(gains)):
            deviation = vols[start] * root_time_left[day]
            delta = normal_cdf((log_spot[day, start] - log_strike) / deviation + deviation / 2)
            gains[start] += delta * moves[day, start]
