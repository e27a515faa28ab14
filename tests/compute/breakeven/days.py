"""Daily moves with a chosen law for the ATM vol."""

import numpy as np

from compute.breakeven.moves import DailyMoves
from compute.time import DAY


def moves_with(spot_return, vol_change, atm_vol=0.2, skew=-0.7, convexity=1.0):
    """Days that all start from the same smile, and keep its skew and convexity."""
    columns = (spot_return, atm_vol, skew, convexity, atm_vol + vol_change, skew, convexity)
    date = np.arange(len(spot_return)).astype("datetime64[D]")
    return DailyMoves(date, *np.broadcast_arrays(*columns))


def returns(count, vol=0.2, seed=0):
    return vol * np.sqrt(DAY) * np.random.default_rng(seed).standard_normal(count)


def coin_tosses(vol=0.2):
    """One day up and one down, which realise the vol exactly."""
    return vol * np.sqrt(DAY) * np.array([1.0, -1.0])
