"""Cubic B-splines with even knots on [0, 1], held constant beyond it."""

import numpy as np

from compute.arrays import Floats, Real
from compute.jit import compiled


def spline_values(coefficients: Floats, position: Real) -> Floats:
    return _values(coefficients, np.ravel(position)).reshape(np.shape(position))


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
def _support(position: float, count: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four coefficients that matter at a position, and their weights."""
    scaled = np.minimum(np.maximum(position, 0.0), 1.0) * (count - 3)
    first = min(int(scaled), count - 4) if scaled > 0 else 0
    ahead = scaled - first
    behind = 1 - ahead
    second, third = 2 / 3 - ahead**2 * (1 - ahead / 2), 2 / 3 - behind**2 * (1 - behind / 2)
    return first, (behind**3 / 6, second, third, ahead**3 / 6)
