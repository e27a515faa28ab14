"""The ATM vol as a function of the day's return: da = beta S R + alpha C R^2 / (2a) + noise (Sepp 5.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile

MIN_DAYS = 3  # one more than there are coefficients

# Below this, 1 - correlation^2 of the two regressors is rounding error.
_COLLINEAR = 1e-12


@dataclass(frozen=True)
class SingleFactor:
    """beta is 0 for sticky delta, 1 for sticky strike and 2 for short-dated local vol."""

    beta: float
    alpha: float
    r_squared: float  # about the mean of da
    noise: float  # standard deviation of one day's residual, in vol


def regressors(smile: Smile, spot_return: Real) -> tuple[Floats, Floats]:
    """What beta and alpha multiply: the slope's and the curvature's share of the slide along the smile."""
    move = np.asarray(spot_return)
    return smile.skew * move, smile.convexity * move**2 / (2 * smile.atm_vol)


def solve_normal_equations(xx: Real, xz: Real, zz: Real, xy: Real, zy: Real) -> tuple[Floats, Floats]:
    """(beta, alpha) of y = beta x + alpha z, from sums or means of products.

    Without convexity z is 0: alpha then multiplies nothing and is 0. Without skew or returns both are NaN.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        determinant = np.multiply(xx, zz) - np.square(xz)
        determinant = np.where(determinant > _COLLINEAR * xx * zz, determinant, np.nan)
        straight = (np.asarray(zz) == 0) & (np.asarray(xx) > 0)
        beta = np.where(straight, np.divide(xy, xx), (xy * zz - zy * xz) / determinant)
        return beta, np.where(straight, 0.0, (zy * xx - xy * xz) / determinant)


def fit_single_factor(moves: DailyMoves) -> SingleFactor:
    """Least squares with no intercept. ValueError if the days do not determine beta."""
    if len(moves) < MIN_DAYS:
        raise ValueError(f"beta needs at least {MIN_DAYS} daily moves, and there are {len(moves)}")
    (x, z), y = regressors(moves.smile, moves.spot_return), moves.vol_change
    beta, alpha = solve_normal_equations(
        *(np.sum(product) for product in (x * x, x * z, z * z, x * y, z * y))
    )
    if np.isnan(beta):
        raise ValueError("beta is undetermined: the smile has no skew, or the spot hardly ever moved")
    unexplained, total = np.sum((y - beta * x - alpha * z) ** 2), np.sum((y - y.mean()) ** 2)
    return SingleFactor(
        beta=float(beta),
        alpha=float(alpha),
        r_squared=float(1 - unexplained / total) if total else np.nan,
        noise=float(np.sqrt(unexplained / (len(moves) - 2))),
    )
