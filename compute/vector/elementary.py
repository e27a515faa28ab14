"""Elementary functions without calls or tables, for use inside kernels. Each passes a NaN on.

Each works in the precision of its argument, and states its error in double and then in single. The coefficients are
minimax fits, highest power first.
"""

import math

from compute.vector.bits import low_bits_as_exponent, split_exponent
from compute.vector.precision import beside, by_precision
from compute.vector.rows import inlined

_SHORT = 7  # coefficients
_LN2 = math.log(2)
# ln 2 in two parts, of which the first is short enough for its product with an exponent to be exact.
_LN2_PARTS, _LN2_PARTS_SINGLE = (0.6931471803691238, 1.9082149292705877e-10), (355 / 512, _LN2 - 355 / 512)
# Adding this rounds to a whole number, and leaves that number plus the exponent bias in the lowest bits.
_ROUNDER, _ROUNDER_SINGLE = 1.5 * 2.0**52 + 1023, 1.5 * 2.0**23 + 127

# fmt: off
_EXP = (  # e^r on |r| <= ln(2)/2
    2.7476801091753944e-07, 2.763500381041553e-06, 2.4801931783790857e-05, 0.00019841185207693853,
    0.001388888851608681, 0.008333333370889207, 0.041666666668137294, 0.16666666666611518,
    0.49999999999998324, 1.0, 1.0,
)
_ATANH = (  # atanh(s)/s in s^2, on |s| <= 0.1716
    0.08410051898910247, 0.09061810102228769, 0.11111686168471095, 0.1428570856061236, 0.2000000002616092,
    0.33333333333293563, 1.0,
)
_SIN = (  # sin(a)/a in a^2, on |a| <= pi/2
    -7.364646466228253e-13, 1.6047301197930195e-10, -2.505185149704938e-08, 2.755731607700824e-06,
    -0.00019841269820094213, 0.00833333333326288, -0.1666666666666581, 1.0,
)
_COS = (  # cos(a) in a^2, on |a| <= pi/2
    -1.1012491829971733e-11, 2.085873517682542e-09, -2.755695075508609e-07, 2.4801583156342353e-05,
    -0.0013888888863934198, 0.04166666666595421, -0.49999999999993117, 1.0,
)
_TAIL = (  # (2 N(-z))^(-1/16) on z >= 0
    4.978088008676119e-13, -1.7977642497647956e-11, 2.9554148998950356e-10, -2.9030523265450056e-09,
    1.8687269764863492e-08, -7.817937733792045e-08, 1.7566291732624855e-07, 2.2122458302146574e-07,
    -2.915156188758402e-06, 1.325895121548727e-05, 4.1068715115031394e-05, 3.725449006432527e-05,
    0.003283731510913368, 0.02113776590224491, 0.04986778504932854, 1.0,
)
# fmt: on
_EXP_SINGLE = (0.0013863787, 0.008367476, 0.041667238, 0.16666535, 0.5, 1.0, 1.0)
_ATANH_SINGLE = (0.14936076, 0.19988763, 0.33333388, 1.0)
_SIN_SINGLE = (2.6000548e-06, -0.00019806615, 0.008333017, -0.16666657, 1.0)
_COS_SINGLE = (2.3194387e-05, -0.0013855927, 0.04166399, -0.49999932, 1.0)
_TAIL_SINGLE = (5.383e-06, 4.88906e-05, 3.80036e-05, 0.0032776263, 0.0211410061, 0.049867347, 1.0)


@inlined
def larger(x: float, floor: float) -> float:
    return beside(floor, x) if x < floor else x


@inlined
def smaller(x: float, ceiling: float) -> float:
    return beside(ceiling, x) if x > ceiling else x


@inlined
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Horner's rule in x^2, on pairs of terms. Plain Horner is one long chain that the processor waits on.

    The constant comes last, so that only one sum is rounded at its size. A short chain is quicker as it is.
    """
    if len(coefficients) <= _SHORT:
        total = beside(coefficients[0], x)
        for index in range(1, len(coefficients)):
            total = total * x + coefficients[index]
        return total
    odd = (len(coefficients) - 1) % 2
    total = beside(coefficients[0], x) if odd else coefficients[0] * x + coefficients[1]
    for index in range(2 - odd, len(coefficients) - 1, 2):
        total = total * (x * x) + (coefficients[index] * x + coefficients[index + 1])
    return total * x + coefficients[-1]


@inlined
def exp(x: float) -> float:
    """Relative error under 1e-15 from -708 to 709, or 1.5e-7 from -87 to 88. Beyond, it goes to 0 and to infinity."""
    x = smaller(larger(x, by_precision(x, -88.0, -709.0)), by_precision(x, 89.0, 710.0))
    rounder = by_precision(x, _ROUNDER_SINGLE, _ROUNDER)
    high, low = by_precision(x, _LN2_PARTS_SINGLE, _LN2_PARTS)
    rounded = x * (1 / _LN2) + rounder
    doublings = rounded - rounder
    rest = x - doublings * high - doublings * low
    return _polynomial(rest, by_precision(x, _EXP_SINGLE, _EXP)) * low_bits_as_exponent(rounded)


@inlined
def log(x: float) -> float:
    """Relative error under 1e-15, or 3e-7. NaN unless x is finite and at least 2^-1022, or 2^-126."""
    in_range = (x >= by_precision(x, 2.0**-126, 2.0**-1022)) & (x < math.inf)
    return unchecked_log(x) if in_range else beside(math.nan, x)


@inlined
def unchecked_log(x: float) -> float:
    """For an x that is known to be in that range."""
    near_one, doublings = split_exponent(x)
    s = (near_one - 1) / (near_one + 1)
    return doublings * _LN2 + 2 * s * _polynomial(s * s, by_precision(x, _ATANH_SINGLE, _ATANH))


@inlined
def log1p(x: float) -> float:
    """ln(1 + x), with the digits of a small x that the sum loses put back."""
    total = 1 + x
    return log(total) + (x - (total - 1)) if x < 1 else log(total)


@inlined
def sin_cos(angle: float) -> tuple[float, float]:
    """Absolute error under 1e-14, or 3e-7, for an angle between -pi/2 and pi/2."""
    sine = angle * _polynomial(angle * angle, by_precision(angle, _SIN_SINGLE, _SIN))
    return sine, _polynomial(angle * angle, by_precision(angle, _COS_SINGLE, _COS))


@inlined
def normal_cdf(z: float) -> float:
    """Absolute error under 1e-13, or 1.5e-6, everywhere.

    This is Abramowitz and Stegun 26.2.19, which needs no exponential, with more terms in double.
    """
    power = _polynomial(smaller(abs(z), by_precision(z, 15.0, 40.0)), by_precision(z, _TAIL_SINGLE, _TAIL))
    for _ in range(4):
        power *= power
    tail = 0.5 / power
    return 1 - tail if z > 0 else tail


@inlined
def normal_density(z: float) -> float:
    return exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))
