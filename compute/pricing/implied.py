"""Black's formula inverted, to near machine precision and with a status in place of an exception."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.special import erfcx

from compute.arrays import Floats, Ints, Real
from compute.jit import compiled

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-5  # on the last step, whose cube is the error that is left
_NEAR_MAXIMUM = 1 - 1e-12  # of the most time value; any nearer, rounding would decide the vol
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_TABLE_STEP, _TABLE_SIZE = 1 / 320, 8192
_FURTHEST_GUESS, _WIDEST_GUESS = 5.0, 1.0  # in log-moneyness, and in vol * sqrt(T)


def _bachelier_table() -> Floats:
    """In the normal model, deviation / (time value + distance / 2), by the root of ln(1 + distance / time value)."""
    ratio = np.linspace(0.0, 6.1, 4 * _TABLE_SIZE) ** 2  # distance / deviation
    value = np.exp(-(ratio**2) / 2) * (1 / _ROOT_TWO_PI - ratio * erfcx(ratio / math.sqrt(2)) / 2)
    roots = np.sqrt(np.log1p(ratio / value))
    return np.interp(_TABLE_STEP * np.arange(_TABLE_SIZE), roots, 1 / (value + ratio / 2))


_BACHELIER = _bachelier_table()


class Inversion(IntEnum):
    SOLVED = 0
    INVALID_INPUT = 1  # not a number, or a forward, strike or maturity that is not positive
    NO_TIME_VALUE = 2  # at or below intrinsic value
    ABOVE_MAXIMUM = 3  # a call worth the forward or more, or a put its strike, to within rounding


@dataclass(frozen=True)
class ImpliedVol:
    """`vol` is NaN wherever `status` is not `Inversion.SOLVED`."""

    vol: Floats
    status: Ints


def implied_vol(price: Real, forward: Real, strike: Real, maturity: Real, sign: Real) -> ImpliedVol:
    """The Black vol of an undiscounted price. `sign` is +1 for a call and -1 for a put."""
    terms = np.empty((5, *np.broadcast(price, forward, strike, maturity, sign).shape))
    terms[0], terms[1], terms[2], terms[3], terms[4] = price, forward, strike, maturity, sign
    vol, status = _invert(terms.reshape(5, -1))
    return ImpliedVol(vol.reshape(terms.shape[1:]), status.reshape(terms.shape[1:]))


@compiled()
def _invert(terms: Floats) -> tuple[Floats, Ints]:
    vol, status = np.full(terms.shape[1], np.nan), np.zeros(terms.shape[1], np.int64)
    for each in range(len(vol)):
        price, forward, strike, maturity, sign = terms[:, each]
        time_value = price - max(sign * (forward - strike), 0.0)
        if not (
            math.isfinite(price + forward + strike + maturity + sign) and min(forward, strike, maturity) > 0
        ):
            status[each] = Inversion.INVALID_INPUT.value
        elif time_value <= 0:
            status[each] = Inversion.NO_TIME_VALUE.value
        elif time_value >= _NEAR_MAXIMUM * min(forward, strike):
            status[each] = Inversion.ABOVE_MAXIMUM.value
        else:
            root = math.sqrt(forward * strike)
            log_price, distance = math.log(time_value) - math.log(root), abs(math.log(strike / forward))
            start = _first_guess(time_value / root, abs(strike - forward) / root, distance)
            vol[each] = _deviation(log_price, distance, start) / math.sqrt(maturity)
    return vol, status


@compiled()
def _first_guess(price: float, gap: float, distance: float) -> float:
    """vol * sqrt(T) from the normal model's, to third order in it; zero where that will not do.

    `price` and `gap` are the time value and |K - F| over sqrt(FK). For most quotes one step then suffices.
    """
    place = math.sqrt(math.log1p(gap / price)) / _TABLE_STEP
    if not (place < _TABLE_SIZE - 1 and distance < _FURTHEST_GUESS):
        return 0.0
    row = int(place)
    normal = (price + gap / 2) * (_BACHELIER[row] + (place - row) * (_BACHELIER[row + 1] - _BACHELIER[row]))
    deviation = normal * distance / gap if gap > 1e-6 else normal
    return deviation * (1 + deviation**2 / (24 + distance**2 / 5)) if deviation < _WIDEST_GUESS else 0.0


@compiled()
def _deviation(log_price: float, distance: float, guess: float) -> float:
    """vol * sqrt(T), from ln(time value / sqrt(FK)) and |ln(K/F)|.

    The log price is concave in the deviation, so Newton's method climbs to the root from any lower bound,
    which is the start if there is no `guess`. Halley's correction, held within a factor of 2, halves the steps.
    """
    deviation = guess or max(distance / math.sqrt(-2 * log_price), _ROOT_TWO_PI * math.exp(log_price))
    if not deviation > 1e-12:  # any less is lost in the difference below
        return deviation
    for _ in range(_MAX_ITERATIONS):
        ratio, half = distance / deviation, deviation / 2
        # Black's formula over its Gaussian factor, which underflows in the wings while this does not.
        scaled = (_erfcx((ratio - half) / math.sqrt(2)) - _erfcx((ratio + half) / math.sqrt(2))) / 2
        shortfall = log_price - math.log(scaled) + (ratio**2 + half**2) / 2
        step = shortfall * scaled * _ROOT_TWO_PI
        step /= min(max(1 + (step * (ratio**2 - half**2) / deviation - shortfall) / 2, 0.5), 2.0)
        deviation += step
        if not abs(step) > _TOLERANCE * deviation:
            break
    return deviation


@compiled()
def _erfcx(x: float) -> float:
    """exp(x^2) erfc(x). Far out it is Laplace's continued fraction (Abramowitz and Stegun, 7.1.14)."""
    if x < 6:
        return math.exp(x * x) * math.erfc(x)
    tail = x
    for term in range(14, 0, -1):
        tail = x + term / 2 / tail
    return 1 / (math.sqrt(math.pi) * tail)
