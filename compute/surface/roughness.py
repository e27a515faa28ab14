"""What the dense fit holds against a local-vol surface before it looks at any price."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.surface.coverage import Coverage
from compute.surface.diffusion import ANGLES, KNOT_GAP

# Weights on integrals, across strikes, of the square of these features of ln(local variance):
_SLOPE, _CURVATURE, _WIGGLE = 0.05, 0.1, 0.05  # its first three derivatives;
_UNQUOTED_SLOPE = 3.0  # its slope again, for each unit of angle past the last quote;
_LEVEL_CHANGE, _SHAPE_CHANGE = 5.0, 2.0  # and the change of its level and slope between periods.
# Events move the level of a short period, and average out over several of these.
_SHORT_PERIOD = 4 / 365


@dataclass(frozen=True, eq=False)
class Roughness:
    """The sum over periods of c_j' own[j] c_j + 2 c_j' couplings[j] c_(j-1). A flat surface has none."""

    own: Floats
    couplings: Floats

    @classmethod
    def of(cls, coverage: Coverage, scales: Floats) -> Roughness:
        across = _SLOPE * _squared(1) + _CURVATURE * _squared(2) + _WIGGLE * _squared(3)
        changes = np.pad(_changes(coverage.maturities), ((1, 1), (0, 0), (0, 0)))
        return cls(across + _levelling(coverage, scales) + changes[:-1] + changes[1:], -changes[:-1])

    def times(self, coefficients: Floats) -> Floats:
        """Half the penalty's gradient."""
        columns = coefficients[:, :, None]
        product = self.own @ columns
        product[1:] += self.couplings[1:] @ columns[:-1]
        product[:-1] += self.couplings[1:] @ columns[1:]
        return product[:, :, 0]

    def penalty(self, coefficients: Floats) -> float:
        return float(np.sum(coefficients * self.times(coefficients)))


def _squared(order: int, weights: Floats | float = 1.0) -> Floats:
    """The quadratic form that integrates a squared derivative."""
    differences = np.diff(np.eye(len(ANGLES)), order, axis=0) / KNOT_GAP**order
    return (differences.T * weights) @ differences * KNOT_GAP


def _levelling(coverage: Coverage, scales: Floats) -> Floats:
    """Past the last quote nothing checks a trend, so local vol is made to level off."""
    edges = np.arcsinh(np.array([coverage.strikes(each) for each in coverage.maturities]) / scales[:, None])
    between = ANGLES[1:] - KNOT_GAP / 2
    beyond = np.maximum(np.maximum(edges[:, :1] - between, between - edges[:, 1:]), 0.0)
    return _UNQUOTED_SLOPE * _squared(1, beyond[:, None, :])


def _changes(maturities: Floats) -> Floats:
    """The form for each two neighbouring periods. The shape drifts like a random walk in log time."""
    periods = np.diff(maturities, prepend=0.0)
    steadiness = 1 + np.minimum(np.minimum(periods[1:], periods[:-1]) / _SHORT_PERIOD, 4.0)
    gaps = np.diff(np.log(maturities - periods / 2)) + 0.02
    return np.multiply.outer(_LEVEL_CHANGE * steadiness, _squared(0)) + np.multiply.outer(
        _SHAPE_CHANGE / gaps, _squared(1)
    )
