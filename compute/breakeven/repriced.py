"""Break-even skew and convexity with no expansion: the shift of every smile at which a trade earns nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from compute.arrays import Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile
from compute.breakeven.trade import Trade
from compute.windows import each_field, full_windows, trailing_mean, window_means

# The shifts tried either way in search of a change of sign: 0.02 apart near zero, and out to 5.
_RUNGS = 0.25 * np.sinh(np.linspace(0, np.arcsinh(20), 47))
_LADDER = np.concatenate([-_RUNGS[:0:-1], _RUNGS])
_NEAR = 12  # rungs either way, among which most roots lie
_TOLERANCE = 1e-7


def repriced_skew(moves: DailyMoves, days: int, maturity: float, wing: float) -> Floats:
    """For each run of `days` moves, the mean skew at which the risk reversal's predicted P&L is zero."""
    shifts = _Shifts("risk_reversal", maturity, wing, skew=1.0)
    return window_means(moves.skew, days) + shifts.skew * shifts.nearest_root(moves, days)


def repriced_convexity(moves: DailyMoves, days: int, maturity: float, wing: float) -> Floats:
    """The same for convexity and the butterfly. Convexity ranges about four times as widely as skew."""
    shifts = _Shifts("butterfly", maturity, wing, convexity=4.0)
    return window_means(moves.convexity, days) + shifts.convexity * shifts.nearest_root(moves, days)


@dataclass(frozen=True)
class _Shifts:
    """A structure, and what one unit of shift adds to every day's skew and convexity."""

    structure: str
    maturity: float
    wing: float
    skew: float = 0.0
    convexity: float = 0.0

    def trade(self, moves: DailyMoves, shift: Floats) -> Trade:
        """One row of trades for each shift."""
        skew, convexity = self.skew * shift[:, None], self.convexity * shift[:, None]
        smile = Smile(moves.atm_vol, moves.skew + skew, moves.convexity + convexity)
        return Trade(self.structure, self.maturity, self.wing, smile, moves.spot_return)

    def nearest_root(self, moves: DailyMoves, days: int) -> Floats:
        """Per window, the root nearest to no shift; NaN if there is none, or it floors a wing at entry."""
        windows = each_field(moves, lambda values: full_windows(values, days))

        def mean_pnl(shift: Floats, window: Ints) -> Floats:
            chosen = windows[window]
            return self.trade(chosen, shift).predicted(chosen.next_atm_vol).mean(axis=-1)

        window, step = self._innermost_brackets(moves, days)
        bracket = _LADDER[step], _LADDER[step + 1]
        found = find_root(mean_pnl, bracket, args=(window,), tolerances={"xatol": _TOLERANCE})
        # A floored leg has next to no gamma, so its size explodes: that change of sign prices nothing.
        sound = found.success & ~self.trade(windows[window], found.x).opens_on_floor().any(axis=-1)
        roots = np.full(len(windows), np.nan)
        for candidate in np.flatnonzero(sound):
            if not abs(roots[window[candidate]]) <= abs(found.x[candidate]):
                roots[window[candidate]] = found.x[candidate]
        return roots

    def _innermost_brackets(self, moves: DailyMoves, days: int) -> tuple[Ints, Ints]:
        """Each window and the step of the ladder over which its P&L first changes sign; both, in a tie."""
        for outer in (len(_RUNGS) - 1 - _NEAR, 0):
            ladder = _LADDER[outer : len(_LADDER) - outer]
            daily = self.trade(moves, ladder).predicted(moves.next_atm_vol)
            signs = np.sign(trailing_mean(daily.T, days)[days - 1 :])
            reach = np.where(signs[:, :-1] * signs[:, 1:] <= 0, np.abs(ladder[:-1] + ladder[1:]), np.inf)
            if np.isfinite(reach).any(axis=-1).all():
                break
        window, step = np.nonzero(np.isfinite(reach) & (reach == reach.min(axis=-1, keepdims=True)))
        return window, step + outer
