"""Cubic B-splines with even knots on [0, 1], held constant beyond it."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Ints, Real
from compute.jit import compiled


def spline_values(coefficients: Floats, position: Real) -> Floats:
    return _values(coefficients, np.ravel(position)).reshape(np.shape(position))


@dataclass(frozen=True, eq=False)
class SplineReadout:
    """Reading i is spline `spline[i]` at `position[i]`, times `size[i]`. `shape` is that of all the coefficients."""

    spline: Ints
    position: Floats
    size: Floats
    shape: tuple[int, int]

    def read(self, coefficients: Floats) -> Floats:
        return _read(np.ascontiguousarray(coefficients), self.spline, self.position) * self.size

    def pull_back(self, slope: Floats, curvature: Floats) -> tuple[Floats, Floats]:
        """Each spline's Hessian and gradient, for a cost with this slope and curvature in each reading."""
        return _pull_back(
            self.spline, self.position, slope * self.size, curvature * self.size**2, *self.shape
        )


@compiled()
def spline_basis(position: Floats, count: int, sizes: Floats) -> Floats:
    """A row for each position, times its size, and a column for each of `count` coefficients."""
    basis = np.zeros((len(position), count))
    for row in range(len(position)):
        first, weights = _support(position[row], count)
        for offset in range(4):
            basis[row, first + offset] = weights[offset] * sizes[row]
    return basis


@compiled()
def _values(coefficients: Floats, position: Floats) -> Floats:
    values = np.zeros(len(position))
    for row in range(len(position)):
        first, weights = _support(position[row], len(coefficients))
        for offset in range(4):
            values[row] += weights[offset] * coefficients[first + offset]
    return values


@compiled()
def _read(coefficients: Floats, spline: Ints, position: Floats) -> Floats:
    values = np.zeros(len(position))
    for row in range(len(position)):
        first, weights = _support(position[row], coefficients.shape[1])
        for offset in range(4):
            values[row] += weights[offset] * coefficients[spline[row], first + offset]
    return values


@compiled()
def _pull_back(
    spline: Ints, position: Floats, slope: Floats, curvature: Floats, splines: int, count: int
) -> tuple[Floats, Floats]:
    hessians, gradients = np.zeros((splines, count, count)), np.zeros((splines, count))
    for row in range(len(position)):
        first, weights = _support(position[row], count)
        for i in range(4):
            gradients[spline[row], first + i] += slope[row] * weights[i]
            for j in range(4):
                hessians[spline[row], first + i, first + j] += curvature[row] * (weights[i] * weights[j])
    return hessians, gradients


@compiled()
def _support(position: float, count: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four coefficients that matter at a position, and their weights."""
    scaled = np.minimum(np.maximum(position, 0.0), 1.0) * (count - 3)
    first = min(int(scaled), count - 4) if scaled > 0 else 0
    ahead = scaled - first
    behind = 1 - ahead
    second, third = 2 / 3 - ahead**2 * (1 - ahead / 2), 2 / 3 - behind**2 * (1 - behind / 2)
    return first, (behind**3 / 6, second, third, ahead**3 / 6)
