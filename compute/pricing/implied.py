"""Black's formula inverted, to near machine precision and with a status in place of an exception."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.special import erfcx

from compute.arrays import Floats, Ints, Real

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-9  # on the last Newton step, whose square is the error that is left


class Inversion(IntEnum):
    SOLVED = 0
    INVALID_INPUT = 1  # not a number, or a forward, strike or maturity that is not positive
    NO_TIME_VALUE = 2  # at or below intrinsic value
    ABOVE_MAXIMUM = 3  # a call worth the forward or more, a put worth its strike or more


@dataclass(frozen=True)
class ImpliedVol:
    """`vol` is NaN wherever `status` is not `Inversion.SOLVED`."""

    vol: Floats
    status: Ints


def implied_vol(price: Real, forward: Real, strike: Real, maturity: Real, sign: Real) -> ImpliedVol:
    """The Black vol of an undiscounted price. `sign` is +1 for a call and -1 for a put."""
    price, forward, strike, maturity, sign = np.broadcast_arrays(price, forward, strike, maturity, sign)
    with np.errstate(invalid="ignore"):
        time_value = price - np.maximum(sign * (forward - strike), 0.0)
        valid = np.isfinite(time_value + forward + strike + maturity)
    valid &= (forward > 0) & (strike > 0) & (maturity > 0)
    status = np.where(time_value >= np.minimum(forward, strike), Inversion.ABOVE_MAXIMUM, Inversion.SOLVED)
    status = np.where(time_value <= 0, Inversion.NO_TIME_VALUE, status)
    status = np.where(valid, status, Inversion.INVALID_INPUT)

    solved = status == Inversion.SOLVED
    forward, strike = forward[solved], strike[solved]
    log_price = np.log(time_value[solved]) - np.log(forward * strike) / 2
    vol = np.full(status.shape, np.nan)
    vol[solved] = _deviation(log_price, np.abs(np.log(strike / forward))) / np.sqrt(maturity[solved])
    return ImpliedVol(vol, status)


def _deviation(log_price: Floats, distance: Floats) -> Floats:
    """vol * sqrt(T), from ln(time value / sqrt(FK)) and |ln(K/F)|.

    The log price is concave in the deviation, so Newton's method climbs to the root from any lower bound.
    Each element stops on its own, and so does not depend on the others.
    """
    deviation = np.maximum(distance / np.sqrt(-2 * log_price), np.sqrt(2 * np.pi) * np.exp(log_price))
    moving = np.flatnonzero(deviation > 1e-12)  # any less is lost in the difference below
    for _ in range(_MAX_ITERATIONS):
        if not moving.size:
            break
        current = deviation[moving]
        ratio, half = distance[moving] / current, current / 2
        # Black's formula over its Gaussian factor, which underflows in the wings while this does not.
        scaled = (erfcx((ratio - half) / np.sqrt(2)) - erfcx((ratio + half) / np.sqrt(2))) / 2
        shortfall = log_price[moving] - np.log(scaled) + (ratio**2 + half**2) / 2
        step = shortfall * scaled * np.sqrt(2 * np.pi)
        deviation[moving] = current + step
        moving = moving[step > _TOLERANCE * current]
    return deviation
