"""Elementary functions without calls or tables, for use inside kernels. Each passes a NaN on.

The coefficients are minimax fits, highest power first.
"""

import math

from compute.vector.bits import MANTISSA_BITS, ONE, U64, from_bits, to_bits
from compute.vector.rows import inlined

_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 trailing zero bits
# Adding this rounds to a whole number, and leaves that number plus the exponent bias in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_SQRT_HALF = U64(0x3FE6A09E667F3BCD)
_TWO_TO_52 = U64(0x433 << 52)
_SMALLEST = 2.0**-1022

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
_SIN = (  # sin(a)/a in a^2, on |a| <= pi/4
    -2.4745454558105764e-08, 2.7555098846048688e-06, -0.0001984126236576142, 0.008333333321923753,
    -0.16666666666606056, 1.0,
)
_COS = (  # cos(a) in a^2, on |a| <= pi/4
    2.063356363399805e-09, -2.75552959389437e-07, 2.4801579013904512e-05, -0.0013888888871720383,
    0.04166666666650313, -0.49999999999999484, 1.0,
)
_TAIL = (  # (2 N(-z))^(-1/16) on z >= 0
    4.978088008676119e-13, -1.7977642497647956e-11, 2.9554148998950356e-10, -2.9030523265450056e-09,
    1.8687269764863492e-08, -7.817937733792045e-08, 1.7566291732624855e-07, 2.2122458302146574e-07,
    -2.915156188758402e-06, 1.325895121548727e-05, 4.1068715115031394e-05, 3.725449006432527e-05,
    0.003283731510913368, 0.02113776590224491, 0.04986778504932854, 1.0,
)
# fmt: on


@inlined
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Horner's rule in x^2, on pairs of terms. Plain Horner is one long chain that the processor waits on."""
    odd = len(coefficients) % 2
    total = coefficients[0] if odd else coefficients[0] * x + coefficients[1]
    for index in range(2 - odd, len(coefficients), 2):
        total = total * (x * x) + (coefficients[index] * x + coefficients[index + 1])
    return total


@inlined
def exp(x: float) -> float:
    """Relative error under 1e-15 from -708 to 709. Beyond, the result goes to 0 and to infinity."""
    x = -709.0 if x < -709.0 else x
    x = 710.0 if x > 710.0 else x
    rounded = x * (1 / _LN2) + _ROUNDER
    doublings = rounded - _ROUNDER
    rest = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    return _polynomial(rest, _EXP) * from_bits(to_bits(rounded) << MANTISSA_BITS)


@inlined
def log(x: float) -> float:
    """Relative error under 1e-15. NaN unless x is finite and at least 2^-1022."""
    return unchecked_log(x) if (x >= _SMALLEST) & (x < math.inf) else math.nan


@inlined
def unchecked_log(x: float) -> float:
    """For an x that is known to be in that range."""
    bits = to_bits(x)
    biased_exponent = (bits + (ONE - _SQRT_HALF)) >> MANTISSA_BITS
    near_one = from_bits(bits - (biased_exponent << MANTISSA_BITS) + ONE)  # between sqrt(1/2) and sqrt(2)
    doublings = from_bits(biased_exponent | _TWO_TO_52) - (2.0**52 + 1023)
    s = (near_one - 1) / (near_one + 1)
    return doublings * _LN2 + 2 * s * _polynomial(s * s, _ATANH)


@inlined
def sin_cos(angle: float) -> tuple[float, float]:
    """Absolute error under 1e-14, for an angle between -pi/2 and pi/2."""
    half = angle / 2
    sine, cosine = half * _polynomial(half * half, _SIN), _polynomial(half * half, _COS)
    return 2 * sine * cosine, 1 - 2 * sine * sine


@inlined
def normal_cdf(z: float) -> float:
    """Absolute error under 1e-13, everywhere.

    The form is that of Abramowitz and Stegun 26.2.19, which needs no exponential, with more terms.
    """
    power = _polynomial(40.0 if abs(z) > 40.0 else abs(z), _TAIL)
    for _ in range(4):
        power *= power
    tail = 0.5 / power
    return 1 - tail if z > 0 else tail


@inlined
def normal_density(z: float) -> float:
    return exp(-0.5 * z * z) * (1 / math.sqrt(2 * math.pi))
