"""Days that a break-even would take at face value, and that a trader would want to look at first."""

import numpy as np

from compute.arrays import Flags, Floats
from compute.breakeven.moves import DailyMoves
from compute.time import DAY
from compute.windows import trailing_mean

EXTREME_DEVIATIONS = 10
STEP_DAYS = 63

_CHANCE_CORRELATION = 4 / np.sqrt(STEP_DAYS)


def repeated_smile(moves: DailyMoves) -> Flags:
    return (moves.vol_change == 0) & (moves.next_skew == moves.skew)


def extreme_return(moves: DailyMoves) -> Flags:
    return np.abs(moves.spot_return) > EXTREME_DEVIATIONS * moves.atm_vol * np.sqrt(DAY)


def out_of_step(moves: DailyMoves) -> Flags:
    """Whether, over the last `STEP_DAYS` moves, the vol followed a neighbouring day's return more than its own.

    That is the mark of smiles and spots stamped a day apart, which pulls beta and break-even skew to zero.
    """
    vol, spot = moves.vol_change, moves.spot_return
    shifted = np.fmax(_correlation(vol[1:], spot[:-1]), _correlation(vol[:-1], spot[1:]))
    suspect = (shifted > _correlation(vol[1:], spot[1:])) & (shifted > _CHANCE_CORRELATION)
    return np.concatenate([[False], suspect])[: len(moves)]


def _correlation(x: Floats, y: Floats) -> Floats:
    """Its size over trailing windows, about means of zero."""
    xy, xx, yy = (trailing_mean(product, STEP_DAYS) for product in (x * y, x * x, y * y))
    with np.errstate(invalid="ignore"):
        return np.abs(xy) / np.sqrt(xx * yy)
