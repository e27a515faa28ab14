"""Dupire's forward equation on a lattice of strikes, solved exactly in time.

On the lattice the equation is that of a martingale which hops between neighbouring strikes, so its prices
are convex in strike and rise with maturity whatever the local variance. They are the control points of a
cubic B-spline, which keeps both properties at every strike between the nodes (Schoenberg's theorem).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import Floats, Real
from compute.surface.lattice_kernels import Complexes, Singles, evaluate, factorise, growth, resolve, respond

_SPACING = 0.025  # between knots, in asinh(log-moneyness / core)


def _talbot(points: int) -> tuple[Complexes, Complexes]:
    """Poles z and weights w with exp(A) = Re sum w (z - A)^-1, to about 3.89^-points.

    The contour is that of Trefethen, Weideman and Schmelzer (2006), eq. 3.3.
    """
    angle = np.pi * np.arange(1, points, 2) / points
    cotangent = 1 / np.tan(0.6407 * angle)
    poles = points * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle)
    tangents = 0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j
    return poles, -2j * np.exp(poles) * tangents


_EXACT, _ROUGH = _talbot(26), _talbot(10)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Prices on it are time values on a forward of 1, one for each of `strikes`. They stay zero at its ends."""

    knots: Floats

    @classmethod
    def spanning(cls, core: float, reach: float) -> Lattice:
        """Even within `core` of the forward, then ever wider as far as `reach`, both in log-moneyness."""
        count = int(np.ceil(np.arcsinh(reach / core) / _SPACING))
        knots = np.exp(core * np.sinh(_SPACING * np.arange(-count, count + 1)))
        return cls(np.pad(knots, 3, mode="edge"))

    @cached_property
    def strikes(self) -> Floats:
        """Greville's abscissae, which make the spline of a straight line that same line."""
        return (self.knots[1:-3] + self.knots[2:-2] + self.knots[3:-1]) / 3

    @cached_property
    def log_strikes(self) -> Floats:
        return np.log(self.strikes)

    def read(self, values: Floats, log_moneyness: Real) -> Floats:
        """The out-of-the-money price at any strike."""
        strike = np.exp(log_moneyness)
        return evaluate(self.knots, values, self._payoffs, np.ravel(strike)).reshape(np.shape(strike))

    def advance(self, values: Floats, variance: Floats) -> Floats:
        """The prices after a period in which each node sees `variance`: local variance times its length."""
        poles, weights = _EXACT
        down, up = self._rates * variance
        source = growth(values, self._rates, self._kink) * variance
        return values + resolve(down, up, source, poles, weights / poles)

    def respond(
        self, values: Floats, variance: Floats, value_moves: Floats, log_variance_moves: Floats, nodes: slice
    ) -> tuple[Singles, Singles]:
        """The derivative of `advance` to five digits, along each column of the first moves, and of the second.

        It is worked out at `nodes` only, which the moves are given for and beyond which prices must be negligible.
        """
        poles, weights = _ROUGH
        down, up = self._rates[:, nodes] * variance[nodes]
        source = (growth(values, self._rates, self._kink) * variance)[nodes]
        pivots, solved = factorise(down, up, source, poles)
        return (
            respond(down, up, pivots, pivots, value_moves, weights),
            respond(down, up, pivots, pivots * solved, log_variance_moves, weights),
        )

    @cached_property
    def _rates(self) -> Floats:
        """Of hopping down and up, per unit of variance."""
        gaps = np.diff(self.strikes)
        spread = self.strikes[1:-1] ** 2 / (gaps[1:] + gaps[:-1])
        return np.pad([spread / gaps[:-1], spread / gaps[1:]], ((0, 0), (1, 1)))

    @cached_property
    def _payoffs(self) -> Floats:
        return np.maximum(np.column_stack([self.strikes - 1, 1 - self.strikes]), 0.0)

    @cached_property
    def _kink(self) -> Floats:
        """The growth that comes from the intrinsic value, at the two nodes around the forward."""
        down, up = self._rates
        put, call = self._payoffs.T
        return np.where(self.strikes < 1, up * np.roll(put, -1), down * np.roll(call, 1))
