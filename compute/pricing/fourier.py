"""An affine law of the forward, in variance time, and the option prices that follow from it.

    dF/F = flat_vol dW + sum of sqrt(v_j) dW_j + jumps        dv = reversion (mean - v) dt + vol_of_vol sqrt(v) dZ

One factor is Heston's model, and one with jumps is Bates's. With neither it is Black's.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Floats
from compute.pricing import black
from compute.surface.surface import otm_sign

Complexes = NDArray[np.complex128]

_NODES = 320
_ROWS_AT_ONCE = 64  # keeps the integrand in the processor's cache
# The integral's error. Further out than this a price says nothing, and is held here so that it has a vol.
RESOLUTION = 1e-10


@dataclass(frozen=True)
class VarianceFactor:
    mean: float
    reversion: float
    vol_of_vol: float
    correlation: float

    def exponents(self, z: Complexes, years: float) -> tuple[Complexes, Complexes]:
        """A and B of ln E[F^z] = A + B v, in the form of Albrecher et al. (2007), which has no branch cut."""
        pull = self.reversion - self.correlation * self.vol_of_vol * z
        root = np.sqrt(pull**2 + self.vol_of_vol**2 * z * (1 - z))
        ratio, decay = (pull - root) / (pull + root), np.exp(-root * years)
        level = (pull - root) * years - 2 * np.log((1 - ratio * decay) / (1 - ratio))
        slope = (pull - root) * (1 - decay) / (1 - ratio * decay)
        return self.reversion * self.mean * level / self.vol_of_vol**2, slope / self.vol_of_vol**2


@dataclass(frozen=True)
class NormalJumps:
    """So many a year, each adding a normal variable to ln F."""

    intensity: float = 0.0
    mean: float = 0.0
    deviation: float = 0.0

    @property
    def drag(self) -> float:
        """The drift that the jumps would give the forward, and that is taken out of it."""
        return self.intensity * float(np.expm1(self.mean + self.deviation**2 / 2))

    def exponent(self, z: Complexes, years: float) -> Complexes:
        return years * (
            self.intensity * np.expm1(z * self.mean + (z * self.deviation) ** 2 / 2) - z * self.drag
        )


@dataclass(frozen=True)
class Law:
    factors: tuple[VarianceFactor, ...] = ()
    jumps: NormalJumps = NormalJumps()
    flat_vol: float = 0.0

    def time_values(self, variances: Floats, years: Floats, events: Floats, log_moneyness: Floats) -> Floats:
        """Undiscounted prices of the options that are out of the money, on a forward of 1.

        Each row has its factors' `variances`, its variance time to expiry, the variance of the scheduled
        `events` before then, and its own strikes. Rows of equal time share most of the work.
        """
        values = np.empty(log_moneyness.shape)
        times, group = np.unique(years.round(11), return_inverse=True)
        for index, time in enumerate(times):
            integral, rows = _integral(self, float(time)), np.flatnonzero(group == index)
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                some = rows[start : start + _ROWS_AT_ONCE]
                values[some] = integral.time_values(variances[some], events[some], log_moneyness[some])
        return values


@dataclass(frozen=True, eq=False)
class _Integral:
    """Lewis's (2001) integral along z = 1/2 + iu, for one time to expiry.

    Taking away the Black law with the same E[sqrt F] removes the integrand's poles. The trapezoidal rule
    is then exact, but for wrapping log-moneyness around a circle of length `period`.
    """

    period: float
    u: Floats
    level: Complexes
    slopes: Complexes

    def time_values(self, variances: Floats, events: Floats, log_moneyness: Floats) -> Floats:
        normal = -(self.u**2 + 0.25) / 2  # ln E[F^z] of a unit of normal variance
        exponent = self.level + variances @ self.slopes + events[:, None] * normal
        total_variance = exponent[:, :1].real / normal[0]
        terms = (np.exp(total_variance * normal) - np.exp(exponent)) / (-self.period * normal)
        waves = np.repeat(np.exp(-1j * self.u[1] * log_moneyness)[..., None], len(self.u) - 1, axis=-1)
        excess = (np.cumprod(waves, axis=-1) @ terms[:, 1:, None])[..., 0].real  # the term at u = 0 is zero
        strike = np.exp(log_moneyness)
        value = black.price(1.0, strike, 1.0, np.sqrt(total_variance), otm_sign(log_moneyness))
        value += np.where(np.abs(log_moneyness) < self.period / 2, np.sqrt(strike) * excess, 0.0)
        return np.maximum(value, RESOLUTION * np.minimum(strike, 1.0))


@lru_cache(maxsize=4096)
def _integral(law: Law, years: float) -> _Integral:
    usual_variance = law.flat_vol**2 + sum(factor.mean for factor in law.factors)
    period = 0.8 + 30 * np.sqrt(usual_variance * years) + 6 * (abs(law.jumps.mean) + law.jumps.deviation)
    u = 2 * np.pi / period * np.arange(_NODES)
    z = 0.5 + 1j * u
    parts = [factor.exponents(z, years) for factor in law.factors]
    level = law.flat_vol**2 * years * z * (z - 1) / 2 + law.jumps.exponent(z, years)
    slopes = np.array([slope for _, slope in parts], complex).reshape(-1, _NODES)
    return _Integral(period, u, level + sum(part for part, _ in parts), slopes)
