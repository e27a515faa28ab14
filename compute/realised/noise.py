"""How widely the P&L of a daily hedge spreads, given fat tails and vol of vol: Bergomi (2016), 1.14 to 1.16."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats

MIN_RETURNS = 120

_LAGS = 126
_MEMORIES = np.geomspace(2, 500, 200)


@dataclass(frozen=True)
class Returns:
    """The variances of days u apart have covariance `clustering` * exp(-u / `memory_days`) * E[variance]^2.

    `clustering` is Bergomi's rho times Omega. The defaults describe lognormal returns.
    """

    excess_kurtosis: float = 0.0
    clustering: float = 0.0
    memory_days: float = np.nan

    @classmethod
    def fit(cls, log_returns: Floats) -> Returns:
        """From at least `MIN_RETURNS` daily returns, not all zero.

        A squared return is too noisy to show Omega itself, but its noise is independent from day to day and
        so drops out of the covariances between days, which are all that the formula needs.
        """
        excess = log_returns**2 / np.mean(log_returns**2) - 1
        kurtosis = float(np.mean(excess**2) - 2)
        lags = np.arange(1, min(_LAGS, len(excess) // 4) + 1)
        covariance = np.array([np.mean(excess[lag:] * excess[:-lag]) for lag in lags])
        shapes = np.exp(-lags / _MEMORIES[:, None])
        overlap, norm = (shapes * covariance).sum(axis=-1), (shapes**2).sum(axis=-1)
        best = np.argmax(overlap / np.sqrt(norm))
        if overlap[best] <= 0:
            return cls(kurtosis)
        return cls(kurtosis, float(overlap[best] / norm[best]), float(_MEMORIES[best]))

    def hedging_noise(self, days: int) -> float:
        """The standard deviation of the final P&L over vol times vega, for a position of steady cash gamma."""
        variance = (2 + self.excess_kurtosis) / (4 * days)
        if self.clustering:
            span = days / self.memory_days
            variance += self.clustering / 2 * (span + np.expm1(-span)) / span**2
        return float(np.sqrt(variance))
