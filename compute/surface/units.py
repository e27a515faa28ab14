"""Whether a chain's premiums are in the unit of its strikes, as Black's formula takes them to be."""

import numpy as np

from compute.arrays import Flags, Floats
from compute.surface.chain import Chain

# A slope is a discount factor, or 1 for early exercise. These bounds leave room for any rate, and stale prices.
_SLOPES = (0.2, 5.0)
_LONGEST = 3.0
_FEWEST_STRIKES, _NARROWEST = 4, 0.05
_DEEP = 0.05


def premium_scale(chain: Chain, spot: float) -> float | None:
    """What a unit of the strike is worth in the premiums, if that is plainly not 1. `spot` may be NaN.

    By parity a put less a call rises one for one with the strike. With one side alone, an option that is in the
    money is worth at least about its intrinsic value.
    """
    price = np.where((chain.bid > 0) & (chain.ask >= chain.bid), chain.mid, chain.last)
    priced = (price > 0) & (chain.maturity > 0) & (chain.maturity < _LONGEST)
    slopes = [
        slope
        for series in np.unique(chain.series[priced])
        if (slope := _parity_slope(chain, price, priced & (chain.series == series))) > 0
    ]
    if slopes:
        scale = float(np.median(slopes))
        return None if _SLOPES[0] < scale < _SLOPES[1] else scale
    intrinsic = chain.sign * (spot - chain.strike)
    deep = priced & (intrinsic > _DEEP * spot)
    if np.count_nonzero(deep) < _FEWEST_STRIKES:
        return None
    # Time value can make the ratio large, so only a small one tells.
    ratios = price[deep] / intrinsic[deep]
    return float(np.median(ratios)) if ratios.max() < _SLOPES[0] else None


def _parity_slope(chain: Chain, price: Floats, chosen: Flags) -> float:
    """The median slope between strikes half the range apart; NaN with too few."""
    calls, puts = (np.flatnonzero(chosen & (chain.sign == sign)) for sign in (1, -1))
    strikes, call, put = np.intersect1d(chain.strike[calls], chain.strike[puts], return_indices=True)
    if len(strikes) < _FEWEST_STRIKES or strikes[-1] < (1 + _NARROWEST) * strikes[0]:
        return np.nan
    spread, half = price[puts[put]] - price[calls[call]], len(strikes) // 2
    return float(np.median((spread[half:] - spread[:-half]) / (strikes[half:] - strikes[:-half])))
