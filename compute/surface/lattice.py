"""Dupire's forward equation on a lattice of strikes, solved exactly in time.

On the lattice the equation is that of a martingale which hops between neighbouring strikes, so its prices
are convex in strike and rise with maturity whatever the local variance. They are the control points of a
cubic B-spline, which keeps both properties at every strike between the nodes (Schoenberg's theorem).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg.lapack import zgtsv

from compute.arrays import Floats, Real
from compute.jit import compiled

Complexes = NDArray[np.complex128]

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


_EXACT, _ROUGH = _talbot(26), _talbot(8)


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
        strike = np.clip(np.exp(log_moneyness), self.knots[0], self.knots[-1])
        options = BSpline.construct_fast(self.knots, values[:, None] + self._payoffs, 3)(strike)
        return np.where(strike < 1, options[..., 0], options[..., 1])

    def advance(self, values: Floats, variance: Floats) -> Floats:
        """The prices after a period in which each node sees `variance`: local variance times its length."""
        poles, weights = _EXACT
        down, up = self._rates * variance
        # The ends are absorbing, so the systems of all the poles stack into one that is still tridiagonal.
        system = np.empty((4, len(poles), len(values)), dtype=complex)
        system[:] = np.array([-down, down + up, -up, self._growth(values) * variance])[:, None]
        system[1] += poles[:, None]
        lower, diagonal, upper, source = system.reshape(4, -1)
        *_, solved, _ = zgtsv(lower[1:], diagonal, upper[:-1], source, True, True, True, True)  # in place
        return values + (solved.reshape(len(poles), -1) * (weights / poles)[:, None]).real.sum(axis=0)

    def respond(
        self, values: Floats, variance: Floats, value_moves: Floats, log_variance_moves: Floats, nodes: slice
    ) -> Floats:
        """The derivative of `advance` to four digits, along each column of the first moves and then the second.

        It is worked out at `nodes` only, beyond which prices must be negligible.
        """
        down, up = self._rates[:, nodes] * variance[nodes]
        growth = (self._growth(values) * variance)[nodes]
        return _respond(down, up, growth, value_moves[nodes], log_variance_moves[nodes], *_ROUGH)

    def _growth(self, values: Floats) -> Floats:
        """k^2 c_kk / 2: how fast prices rise per unit of variance."""
        down, up = self._rates
        rises = np.diff(values)
        growth = self._kink.copy()
        growth[1:-1] += up[1:-1] * rises[1:] - down[1:-1] * rises[:-1]
        return growth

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


@compiled(fastmath={"contract"})
def _respond(
    down: Floats,
    up: Floats,
    growth: Floats,
    value_moves: Floats,
    variance_moves: Floats,
    poles: Complexes,
    weights: Complexes,
) -> Floats:
    """Thomas's algorithm for each pole. Columns are the inner loop, split in real and imaginary parts for SIMD."""
    nodes, carried = value_moves.shape
    columns = carried + variance_moves.shape[1]
    total, real, imag = np.zeros((nodes, columns)), np.zeros((nodes, columns)), np.zeros((nodes, columns))
    pivots, source = np.zeros(nodes, np.complex128), np.zeros(nodes, np.complex128)
    for pole in range(len(poles)):
        for i in range(1, nodes - 1):
            pivots[i] = 1 / (poles[pole] + down[i] + up[i] - down[i] * up[i - 1] * pivots[i - 1])
            source[i] = (growth[i] + down[i] * source[i - 1]) * pivots[i]
        for i in range(nodes - 2, 0, -1):
            source[i] += up[i] * pivots[i] * source[i + 1]
        for i in range(1, nodes - 1):
            re, im, re_below, im_below = real[i], imag[i], real[i - 1], imag[i - 1]
            pivot, rate, push = pivots[i], down[i], source[i]
            for j in range(carried):
                re[j], im[j] = value_moves[i, j], 0.0
            for j in range(columns - carried):
                re[carried + j], im[carried + j] = (
                    variance_moves[i, j] * push.real,
                    variance_moves[i, j] * push.imag,
                )
            for j in range(columns):
                x, y = re[j] + rate * re_below[j], im[j] + rate * im_below[j]
                re[j], im[j] = x * pivot.real - y * pivot.imag, x * pivot.imag + y * pivot.real
        for i in range(nodes - 2, 0, -1):
            re, im, re_above, im_above, sums = real[i], imag[i], real[i + 1], imag[i + 1], total[i]
            factor, weight = up[i] * pivots[i], weights[pole]
            for j in range(columns):
                x = re[j] + factor.real * re_above[j] - factor.imag * im_above[j]
                y = im[j] + factor.real * im_above[j] + factor.imag * re_above[j]
                re[j], im[j] = x, y
                sums[j] += weight.real * x - weight.imag * y
    return total
