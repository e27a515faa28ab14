"""What one expiry says about its forward and discount: C - P = D (F - K)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from compute.arrays import Floats
from compute.pricing import black
from compute.surface.chain import Chain
from compute.surface.ssvi import total_variance

_REWEIGHTINGS = 6
_FEWEST_FOR_SLOPE = 4
_FEWEST_FOR_SMILE = 6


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

    @classmethod
    def from_smile(cls, quotes: Chain, forward: Estimate, discount: float) -> Parity | None:
        """Where no strike has both options: the missing one is priced on a smile fitted with the forward.

        `forward` is a first guess, with its relative error.
        """
        quotes = quotes.take(quotes.bid > 0)
        if len(quotes.strike) < _FEWEST_FOR_SMILE:
            return None
        nearest = np.argsort(np.abs(quotes.strike - forward.value), kind="stable")[:3]
        deviation = 2.5 * np.median(quotes.mid[nearest]) / forward.value

        def value(unknowns: Floats, sign: Floats) -> Floats:
            level, size, left, right = np.array([forward.value, *[deviation] * 3]) * np.exp(unknowns)
            variance = total_variance(size**2, left, right, np.log(quotes.strike / level))
            return discount * black.price(level, quotes.strike, 1.0, np.sqrt(variance), sign)

        def error(unknowns: Floats) -> Floats:
            return quotes.error + 0.03 * np.minimum(
                value(unknowns, quotes.sign), value(unknowns, -quotes.sign)
            )

        start = np.array([0.0, 0.0, -0.5, -1.5])
        leeway, allowed = np.array([forward.error, 2.0, 2.0, 2.0]), error(start)

        def misses(unknowns: Floats) -> Floats:
            return np.append(
                (value(unknowns, quotes.sign) - quotes.mid) / allowed, (unknowns - start) / leeway
            )

        fitted = least_squares(misses, start, bounds=(-6, 3), loss="soft_l1", x_scale=leeway, max_nfev=60).x
        difference = quotes.sign * (quotes.mid - value(fitted, -quotes.sign))
        return cls(quotes.strike, difference, error(fitted) + 0.1 * discount * forward.value * deviation)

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
        scatter = max(1.5 * float(np.median(np.abs(residual))), 0.1, 1 / len(residual))
        weighted = design.T / (1 + (residual / (2.4 * scatter)) ** 2)
        covariance = np.linalg.pinv(weighted @ design, hermitian=True)
        coefficients = coefficients + covariance @ weighted @ residual
    return Estimate(float(coefficients[0]), scatter * float(np.sqrt(covariance[0, 0])))
