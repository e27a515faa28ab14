"""How a smile moved with the spot, over each run of `days` moves: Bennett (2014) 7.5, Bergomi (2016) 2.62."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import boxcox

from compute.arrays import Floats, Real
from compute.breakeven.bootstrap import leave_one_out
from compute.breakeven.moves import DailyMoves
from compute.time import DAY
from compute.windows import full_windows, window_means

MIN_DAYS = 3

# Realised skews of -1, 0, 1 and 2 or more. A window takes the name of the nearest.
REGIMES = ("sticky_delta", "sticky_strike", "sticky_local_vol", "jumpy_vol")
_REGIME_EDGES = (-0.5, 0.5, 1.5)


@dataclass(frozen=True)
class Slope:
    value: Floats
    std_error: Floats


def realised_skew(moves: DailyMoves, days: int) -> Slope:
    """The shift of a fixed strike's vol, per unit of the slide along yesterday's smile to today's spot."""
    slide = moves.smile.vol(np.log1p(moves.spot_return)) - moves.atm_vol
    return slope_through_origin(slide, moves.vol_change - slide, days)


def realised_ssr(moves: DailyMoves, days: int) -> Slope:
    """The skew stickiness ratio: the ATM vol's response to the spot, in units of the skew."""
    return slope_through_origin(moves.skew * np.log1p(moves.spot_return), moves.vol_change, days)


def regime(realised_skews: Floats) -> NDArray[np.object_]:
    """Names from `REGIMES`, and None for NaN."""
    names = np.array([*REGIMES, None], dtype=object)
    return names[np.where(np.isnan(realised_skews), -1, np.digitize(realised_skews, _REGIME_EDGES))]


def skew_theta(moves: DailyMoves, days: int, moneyness: float) -> Floats:
    """A strike's mean daily theta beyond that of the ATM option, per unit of cash gamma F^2 V_FF / 2."""
    return -DAY * window_means(moves.smile.vol(np.log(moneyness)) ** 2 - moves.atm_vol**2, days)


def power_law_ssr(maturity: float, skew_decay: Real, flat_until: float = 1 / 52) -> Floats:
    """Bergomi (2.52, 2.64): local vol's ratio when its skew is flat at first, then falls as t^-skew_decay."""
    span = max(maturity / flat_until, 1.0)
    # boxcox(n, p) is the integral of t^(p - 1) from 1 to n, sound at p = 0 too.
    return span * (1 + boxcox(span, 1 - skew_decay)) / (0.5 + boxcox(span, 2 - skew_decay))


def slope_through_origin(x: Floats, y: Floats, days: int) -> Slope:
    """Least squares, NaN with too few days or no x. The error is the jackknife's, as large moves are noisier."""
    xy, xx = full_windows(x * y, days), full_windows(x * x, days)
    if days < MIN_DAYS:
        return Slope(np.full(len(xy), np.nan), np.full(len(xy), np.nan))
    with np.errstate(divide="ignore", invalid="ignore"):
        without_each_day = leave_one_out(xy) / leave_one_out(xx)
        return Slope(xy.sum(axis=-1) / xx.sum(axis=-1), np.sqrt((days - 1) * without_each_day.var(axis=-1)))
