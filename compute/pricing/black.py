"""Black's formula on a forward, undiscounted. `sign` is +1 for a call and -1 for a put."""

import numpy as np
from scipy.special import ndtr

from compute.arrays import Floats, Real


def normal_density(z: Real) -> Floats:
    return np.exp(-0.5 * np.square(z)) / np.sqrt(2 * np.pi)


def d1(forward: Real, strike: Real, maturity: Real, vol: Real) -> Floats:
    deviation = vol * np.sqrt(maturity)
    return np.log(forward / strike) / deviation + deviation / 2


def price(forward: Real, strike: Real, maturity: Real, vol: Real, sign: Real) -> Floats:
    """The option's value; its intrinsic value when no variance is left."""
    deviation = vol * np.sqrt(maturity)
    with np.errstate(divide="ignore", invalid="ignore"):
        plus = d1(forward, strike, maturity, vol)
        value = sign * (forward * ndtr(sign * plus) - strike * ndtr(sign * (plus - deviation)))
    return np.where(deviation == 0, np.maximum(sign * (forward - strike), 0.0), value)


def delta(forward: Real, strike: Real, maturity: Real, vol: Real, sign: Real) -> Floats:
    """dV/dF at a fixed vol."""
    return sign * ndtr(sign * d1(forward, strike, maturity, vol))


def vega(forward: Real, strike: Real, maturity: Real, vol: Real) -> Floats:
    """dV/dvol, per 1.00 of vol."""
    return forward * normal_density(d1(forward, strike, maturity, vol)) * np.sqrt(maturity)


def cash_gamma(forward: Real, strike: Real, maturity: Real, vol: Real) -> Floats:
    """F^2 V_FF / 2: the gain per unit of squared return."""
    return vega(forward, strike, maturity, vol) / (2 * vol * maturity)
