"""Cubic B-splines with even knots on [0, 1], held constant beyond it."""

import numpy as np

from compute.arrays import Floats, Ints, Real


def spline_values(coefficients: Floats, position: Real) -> Floats:
    first, weights = _support(position, len(coefficients))
    return np.sum([weight * coefficients[first + offset] for offset, weight in enumerate(weights)], axis=0)


def spline_basis(position: Floats, count: int) -> Floats:
    """A row for each position and a column for each of `count` coefficients."""
    first, weights = _support(position, count)
    basis = np.zeros((len(position), count))
    places = np.arange(0, basis.size, count) + first
    for offset, weight in enumerate(weights):
        basis.reshape(-1)[places + offset] = weight
    return basis


def _support(position: Real, count: int) -> tuple[Ints, tuple[Floats, ...]]:
    """The first of the four coefficients that matter at each position, and their weights."""
    scaled = np.minimum(np.maximum(position, 0.0), 1.0) * (count - 3)
    first = np.minimum(scaled.astype(np.int64), count - 4)
    ahead = scaled - first
    behind = 1 - ahead
    ahead_squared, behind_squared = ahead * ahead, behind * behind
    return first, (
        behind_squared * behind / 6,
        2 / 3 - ahead_squared * (1 - ahead / 2),
        2 / 3 - behind_squared * (1 - behind / 2),
        ahead_squared * ahead / 6,
    )
