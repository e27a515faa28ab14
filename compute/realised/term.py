"""Power laws across tenors, over each run of `days` moves: Bennett (2014), 7.2 and 7.3.

`moves` holds two or more tenors, shortest first, all on the same days. The square-root-of-time rule puts
both exponents at 0.5.
"""

from collections.abc import Sequence

import numpy as np

from compute.arrays import Floats
from compute.breakeven.moves import DailyMoves
from compute.realised.stickiness import slope_through_origin
from compute.windows import window_means


def vol_move_exponent(moves: Sequence[DailyMoves], maturities: Sequence[float], days: int) -> Floats:
    """p in: a tenor's ATM vol moves by T^-p times a common move. From its beta to the longest tenor."""
    betas = [slope_through_origin(moves[-1].vol_change, tenor.vol_change, days).value for tenor in moves]
    return _decay_exponent(np.column_stack(betas), maturities)


def skew_decay_exponent(moves: Sequence[DailyMoves], maturities: Sequence[float], days: int) -> Floats:
    """gamma in: a tenor's mean skew is T^-gamma times a common skew."""
    skews = np.column_stack([window_means(tenor.skew, days) for tenor in moves])
    return _decay_exponent(skews * np.sign(skews[:, :1]), maturities)


def _decay_exponent(values: Floats, maturities: Sequence[float]) -> Floats:
    """Per row, minus the slope of ln(value) on ln(T) over its positive values; NaN with fewer than two."""
    used = values > 0
    logs, log_maturity = np.log(np.where(used, values, 1.0)), used * np.log(maturities)
    with np.errstate(invalid="ignore"):
        centred = used * (log_maturity - (log_maturity.sum(axis=-1) / used.sum(axis=-1))[:, None])
        return -(centred * logs).sum(axis=-1) / (centred**2).sum(axis=-1)
