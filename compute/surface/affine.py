"""The surface of an affine law, such as Heston's: its vols by Fourier, and Dupire's local vol from its prices."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from compute.arrays import Flags, Floats, Real
from compute.pricing.fourier import RESOLUTION, Law
from compute.pricing.implied import implied_vol
from compute.surface.surface import Surface, otm_sign

# Local variance is tabulated at these standard deviations from the forward, and at times this far apart in their log.
_DEVIATIONS, _LOG_TIME_STEP = np.linspace(-12.0, 6.0, 181), 0.1
_BUMP = 0.01  # of the time
_TRUSTED = 300 * RESOLUTION


@dataclass(frozen=True, eq=False)
class AffineSurface(Surface):
    """`variances` are those of the law's factors today."""

    law: Law
    variances: tuple[float, ...]

    def time_value(self, maturity: float, log_moneyness: Real) -> Floats:
        x = np.asarray(log_moneyness, float)
        row = np.array([self.variances]), np.full(1, maturity), np.zeros(1), x.reshape(1, -1)
        return self.law.time_values(*row).reshape(x.shape)

    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        value = self.time_value(maturity, log_moneyness)
        return implied_vol(value, 1.0, np.exp(log_moneyness), maturity, otm_sign(log_moneyness)).vol

    def covers(self, maturity: float, log_moneyness: Real) -> Flags:
        """Where a price stands clear of the integral's error."""
        return self.time_value(maturity, log_moneyness) > _TRUSTED

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        """Beyond the strikes that it covers, the last local vol holds."""
        node, share = divmod(np.log(maturity) / _LOG_TIME_STEP, 1.0)
        earlier, later = (np.interp(log_moneyness, *_local_variance(self, int(node) + i)) for i in (0, 1))
        return np.sqrt(earlier + share * (later - earlier))


@lru_cache(maxsize=512)
def _local_variance(surface: AffineSurface, node: int) -> tuple[Floats, Floats]:
    """Dupire's 2 C_T / (K^2 C_KK) at one time of the table, after the strikes at which it is known."""
    maturity = float(np.exp(node * _LOG_TIME_STEP))
    x = surface.deviation(maturity) * _DEVIATIONS
    x = x[surface.covers(maturity, x)]
    sooner, later = (surface.time_value(maturity * (1 + bump), x) for bump in (-_BUMP, _BUMP))
    return x, (later - sooner) / (_BUMP * maturity * np.exp(2 * x) * surface.density(maturity, x))
