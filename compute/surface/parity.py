"""What one expiry says about its forward and discount: C - P = D (F - K)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.surface.chain import Chain

_REWEIGHTINGS = 5
_FEWEST_FOR_SLOPE = 4


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float


@dataclass(frozen=True, eq=False)
class Parity:
    """Call less put at each strike of one expiry, and the error of each difference."""

    strike: Floats
    difference: Floats
    error: Floats

    @classmethod
    def from_pairs(cls, quotes: Chain) -> Parity | None:
        """From the strikes at which both options are bid. Those near the money count most."""
        quotes = quotes.take(quotes.bid > 0)
        calls, puts = (quotes.take(side) for side in quotes.pairs())
        if not calls.strike.size:
            return None
        difference, straddle = calls.mid - puts.mid, calls.mid + puts.mid
        # Far from the money one leg is often stale, whatever its spread says.
        remoteness = 1 + (difference / (2 * straddle.min())) ** 2
        return cls(calls.strike, difference, np.hypot(calls.error, puts.error) * remoteness)

    def discount(self) -> Estimate | None:
        """Minus the slope across strikes, where there are enough of them."""
        if len(np.unique(self.strike)) < _FEWEST_FOR_SLOPE:
            return None
        centred = self.strike - np.average(self.strike, weights=self.error**-2)
        design = np.column_stack([-centred, np.ones_like(centred)])
        level = np.median(self.difference + centred)
        estimate = _robust_fit(design, self.difference, self.error, np.array([1.0, level]))
        return estimate if estimate.value > 0 else None

    def forward(self, discount: float) -> Estimate:
        forwards = self.strike + self.difference / discount
        start = np.median(forwards[np.argsort(self.error, kind="stable")[:9]], keepdims=True)
        return _robust_fit(np.ones((len(forwards), 1)), forwards, self.error / discount, start)


def _robust_fit(design: Floats, observed: Floats, error: Floats, start: Floats) -> Estimate:
    """The first coefficient of a regression with Cauchy weights."""
    design, observed, coefficients = design / error[:, None], observed / error, start
    for _ in range(_REWEIGHTINGS):
        residual = observed - design @ coefficients
        # Mids are normally much better than their spreads, but a few that agree prove little.
        scatter = max(1.5 * np.sort(np.abs(residual))[len(residual) // 2], 0.1, 1 / len(residual))
        weighted = design.T / (1 + (residual / (2.4 * scatter)) ** 2)
        covariance = np.linalg.inv(weighted @ design)
        coefficients = coefficients + covariance @ weighted @ residual
    return Estimate(float(coefficients[0]), scatter * float(np.sqrt(covariance[0, 0])))
