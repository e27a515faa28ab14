"""The dense surface: the prices of a diffusion whose local variance is a spline between each two expiries.

Local vol is the parameter and not a ratio of derivatives, so it is positive and smooth by construction,
and no choice of parameters has arbitrage.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from compute.arrays import Floats, Real
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.surface.coverage import FittedSurface
from compute.surface.lattice import Lattice
from compute.surface.splines import spline_values
from compute.surface.surface import otm_sign

# The splines run in the angle asinh(log-moneyness / scale), from 60 standard deviations down to 10 up.
LOWEST_ANGLE, HIGHEST_ANGLE, KNOT_GAP = -4.8, 3.0, 7.8 / 37
ANGLES = LOWEST_ANGLE + KNOT_GAP * np.arange(-1, 39)  # where each coefficient has most weight

# The weight of a very wide lognormal mixed into the prices. Beyond six standard deviations or so the
# lattice's prices sink into its rounding, and this keeps them positive, convex and invertible.
TAIL_WEIGHT = 1e-12
# The lattice resolves maturities down to this share of the one that sets its core.
_RESOLVED = 0.02
_REMEMBERED = 16


def spline_position(log_moneyness: Real, scale: float) -> Floats:
    return (np.arcsinh(log_moneyness / scale) - LOWEST_ANGLE) / (HIGHEST_ANGLE - LOWEST_ANGLE)


def lattice_for(expiries: Floats, scales: Floats) -> Lattice:
    core = scales[0] * np.sqrt(_core_maturity(expiries) / expiries[0])
    return Lattice.spanning(core, reach=float(np.clip(24 * scales[-1], 3.0, 12.0)))


def tail_price(maturity: Real, log_moneyness: Real) -> Floats:
    return black.price(1.0, np.exp(log_moneyness), 1 + maturity, 1.0, otm_sign(log_moneyness))


def with_tail(value: Floats, tail: Floats) -> Floats:
    return (1 - TAIL_WEIGHT) * np.maximum(value, 0.0) + TAIL_WEIGHT * tail


def _core_maturity(expiries: Floats) -> float:
    return min(float(expiries[0]), 7 / 365)


@dataclass(frozen=True, eq=False)
class DiffusionSurface(FittedSurface):
    """`log_variances` has, for the period up to each expiry in turn, the spline of ln(local variance).

    That period's `scales` entry is its unit of log-moneyness. The last period goes on for ever.
    """

    scales: Floats
    log_variances: Floats

    is_steady_between_expiries: ClassVar[bool] = True

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        period = min(int(np.searchsorted(self.expiries, maturity)), len(self.scales) - 1)
        coefficients = self.log_variances.reshape(len(self.scales), -1)[period]
        return np.exp(spline_values(coefficients, spline_position(log_moneyness, self.scales[period])) / 2)

    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        maturity = max(maturity, self._shortest)  # the smile stays as it is over the last few hours
        value = self.time_value(maturity, log_moneyness)
        return implied_vol(value, 1.0, np.exp(log_moneyness), maturity, otm_sign(log_moneyness)).vol

    def time_value(self, maturity: float, log_moneyness: Real) -> Floats:
        if maturity < self._shortest:
            return super().time_value(maturity, log_moneyness)
        value = self._lattice.read(self._values(maturity), log_moneyness)
        return with_tail(value, tail_price(maturity, log_moneyness))

    def _values(self, maturity: float) -> Floats:
        """Prices on the lattice. Those at expiries are kept, and so are the latest few between them."""
        reached = int(np.searchsorted(self.expiries, maturity, side="right"))
        known, times = self._at_expiries, np.append(0.0, self.expiries)
        for index in range(len(known), reached + 1):
            known[index] = self._advance(known[index - 1], times[index - 1], times[index])
        if maturity == times[reached]:
            return known[reached]
        if (values := self._recent.get(maturity)) is None:
            if len(self._recent) >= _REMEMBERED:
                self._recent.clear()
            values = self._recent[maturity] = self._advance(known[reached], times[reached], maturity)
        return values

    def _advance(self, values: Floats, start: float, end: float) -> Floats:
        return self._lattice.advance(
            values, self.local_vol(end, self._lattice.log_strikes) ** 2 * (end - start)
        )

    @property
    def _shortest(self) -> float:
        return _RESOLVED * _core_maturity(self.expiries)

    @cached_property
    def _lattice(self) -> Lattice:
        return lattice_for(self.expiries, self.scales)

    @cached_property
    def _at_expiries(self) -> dict[int, Floats]:
        return {0: np.zeros(len(self._lattice.strikes))}

    @cached_property
    def _recent(self) -> dict[float, Floats]:
        return {}
