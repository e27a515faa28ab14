"""The ATM vol as a function of the day's return: da = beta S R + alpha C R^2 / (2a) + noise (Sepp 5.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.breakeven.moves import DailyMoves
from compute.windows import each_field, trailing_mean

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


@dataclass(frozen=True)
class Products:
    """Each day's terms, or their means, in the least squares fit of y = beta x + alpha z."""

    xx: Floats
    xz: Floats
    zz: Floats
    xy: Floats
    zy: Floats
    yy: Floats
    y: Floats

    @classmethod
    def of(cls, moves: DailyMoves) -> Products:
        x, z, y = modelled_vol_change(moves, 1.0, 0.0), modelled_vol_change(moves, 0.0, 1.0), moves.vol_change
        return cls(x * x, x * z, z * z, x * y, z * y, y * y, y)

    def coefficients(self) -> tuple[Floats, Floats]:
        """beta and alpha; NaN without skew or returns. Without convexity alpha multiplies nothing, and is 0."""
        determinant = self.xx * self.zz - self.xz**2
        determinant = np.where(determinant > _COLLINEAR * self.xx * self.zz, determinant, np.nan)
        straight = (self.zz == 0) & (self.xx > 0)
        beta = (self.xy * self.zz - self.zy * self.xz) / determinant
        alpha = (self.zy * self.xx - self.xy * self.xz) / determinant
        return np.where(straight, self.xy / np.where(straight, self.xx, 1), beta), np.where(
            straight, 0, alpha
        )

    def residual_variance(self) -> Floats:
        beta, alpha = self.coefficients()
        return np.maximum(self.yy - beta * self.xy - alpha * self.zy, 0.0)  # an exact fit can round below 0

    def r_squared(self) -> Floats:
        variance = self.yy - self.y**2
        return 1 - self.residual_variance() / np.where(variance > 0, variance, np.nan)


def modelled_vol_change(moves: DailyMoves, beta: Real, alpha: Real) -> Floats:
    """The da that each day's return explains."""
    move = moves.spot_return
    return beta * moves.skew * move + alpha * moves.convexity * move**2 / (2 * moves.atm_vol)


def fit_single_factor(moves: DailyMoves) -> SingleFactor:
    """Least squares with no intercept. ValueError if the days do not determine beta."""
    days = len(moves)
    if days < MIN_DAYS:
        raise ValueError(f"beta needs at least {MIN_DAYS} daily moves, and there are {days}")
    means = each_field(Products.of(moves), np.mean)
    beta, alpha = means.coefficients()
    if np.isnan(beta):
        raise ValueError("beta is undetermined: the smile has no skew, or the spot hardly ever moved")
    noise = np.sqrt(means.residual_variance() * days / (days - 2))
    return SingleFactor(float(beta), float(alpha), float(means.r_squared()), float(noise))


def trailing_beta(moves: DailyMoves, days: int) -> Floats:
    """For each move, the beta of the `days` moves before it, which a hedger knows when the day starts."""
    beta, _ = each_field(Products.of(moves), lambda terms: trailing_mean(terms, days)).coefficients()
    return np.concatenate([[np.nan], beta])[:-1]
