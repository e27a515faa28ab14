"""Matrices with four entries in each row, as a cubic spline gives. At their size, SciPy's spend most time in Python."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Floats, Ints
from compute.jit import compiled

Places = NDArray[np.uint32]  # unsigned, which spares each look-up a test for a negative index

_EACH = 4


@dataclass(frozen=True, eq=False)
class SparseRows:
    """A matrix `width` wide with four `values` in each row, at rising `columns`."""

    columns: Ints
    values: Floats
    width: int

    def times(self, vector: Floats) -> Floats:
        return _times(self._places, self.values, vector)

    def transposed_times(self, vector: Floats) -> Floats:
        return _transposed_times(self._places, self.values, vector, self.width)

    def add_square(self, band: Floats, weights: Floats) -> None:
        """Adds A' diag(weights) A to a lower band as LAPACK takes it, which must be wide enough for any row."""
        _add_square(self._places, self.values, weights, band.T)

    @cached_property
    def _places(self) -> Places:
        return self.columns.astype(np.uint32)


@compiled()
def _times(columns: Places, values: Floats, vector: Floats) -> Floats:
    product = np.empty(len(values))
    for row in range(len(values)):
        total = 0.0
        for each in range(_EACH):
            total += values[row, each] * vector[columns[row, each]]
        product[row] = total
    return product


@compiled()
def _transposed_times(columns: Places, values: Floats, vector: Floats, width: int) -> Floats:
    product = np.zeros(width)
    for row in range(len(values)):
        for each in range(_EACH):
            product[columns[row, each]] += values[row, each] * vector[row]
    return product


@compiled()
def _add_square(columns: Places, values: Floats, weights: Floats, band: Floats) -> None:
    for row in range(len(values)):
        for left in range(_EACH):
            column, weighted = columns[row, left], weights[row] * values[row, left]
            for right in range(left, _EACH):
                band[column, columns[row, right] - column] += weighted * values[row, right]
