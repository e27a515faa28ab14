"""A second reading of a vol grid, to show how much of a P&L is owed to the interpolation.

It shares nothing with the fitted surface but the points: a cubic spline of each tenor's vols in log-moneyness
x, and across tenors a parabola in sqrt(T) at equal x / sqrt(T), with T in variance time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from compute.arrays import Flags, Floats
from compute.time import VarianceClock
from compute.traded.overnight import ExpirySmile

# With one tenor there is no roll-down to read, and with two strikes no convexity.
LEAST_TENORS, LEAST_STRIKES = 2, 3
_NEAREST_TENORS = 3
# On a coarser grid the two readings can agree and both be far out. A wing's roll-down needs two tenors within
# this ratio of its own, and the butterfly needs this many strikes in each.
_FURTHEST_TENOR, _STRIKES_FOR_CURVATURE = 3.5, 5


@dataclass(frozen=True)
class RivalGrid:
    """`smiles` give vols per variance year, at the square roots of variance time in `roots`."""

    clock: VarianceClock
    roots: Floats
    smiles: list[CubicSpline]

    @classmethod
    def through(cls, maturity: Floats, log_moneyness: Floats, vol: Floats, clock: VarianceClock) -> RivalGrid:
        tenors, counts = np.unique(maturity, return_counts=True)
        roots, smiles = [], []
        for tenor in tenors[counts >= LEAST_STRIKES]:
            x, first = np.unique(log_moneyness[maturity == tenor], return_index=True)
            roots.append(np.sqrt(clock.to_variance_years(tenor)))
            smiles.append(CubicSpline(x, vol[maturity == tenor][first] * np.sqrt(tenor) / roots[-1]))
        return cls(clock, np.array(roots), smiles)

    def resolves(self, maturity: float) -> Flags:
        """For each of `SMILE_TRADES`, whether the points are close enough for the two readings to show the error."""
        ratios = self.roots**2 / self.clock.to_variance_years(maturity)
        near = np.abs(np.log(ratios)) <= np.log(_FURTHEST_TENOR)
        curved = np.array([len(smile.x) >= _STRIKES_FOR_CURVATURE for smile in self.smiles])
        return np.array([True, near.sum() >= LEAST_TENORS, (near & curved).sum() >= LEAST_TENORS])

    def smile(self, maturity: float) -> ExpirySmile:
        root = np.sqrt(self.clock.to_variance_years(maturity))
        nearest = np.argsort(np.abs(self.roots - root))[:_NEAREST_TENORS]

        def vols(x: Floats) -> Floats:
            total = np.zeros_like(x)
            for each in nearest:
                others = self.roots[nearest[nearest != each]]
                weight = np.prod((root - others) / (self.roots[each] - others))
                total += weight * _straight_beyond(self.smiles[each], x * self.roots[each] / root)
            return total * root / np.sqrt(maturity)

        return ExpirySmile(maturity, vols)


def _straight_beyond(spline: CubicSpline, x: Floats) -> Floats:
    """Past the last point the log of the vol goes straight on, so that it stays positive."""
    inside = np.clip(x, spline.x[0], spline.x[-1])
    vol = spline(inside)
    return vol * np.exp(spline(inside, 1) / vol * (x - inside))
