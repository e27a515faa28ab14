"""Means, covariances and higher moments that can be taken over blocks of paths and then merged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.vector.rows import summing_kernel

_SMALLEST_NUDGE = 1e-200


@dataclass(frozen=True, eq=False)
class Moments:
    """Of several quantities on `count` paths. The last three fields are sums of powers about the mean."""

    count: int
    mean: Floats
    products: Floats  # quantity by quantity
    cubes: Floats
    fourths: Floats

    @classmethod
    def of(cls, values: Floats) -> Moments:
        """From one row per quantity. No quantity's figures depend on the other rows, to the last bit."""
        size, count = values.shape
        mean = values.mean(axis=1)
        products, cubes, fourths = np.empty((size, size)), np.empty(size), np.empty(size)
        _sum_powers(values - mean[:, None], products, cubes, fourths)
        return cls(count, mean, products, cubes, fourths)

    def merge(self, other: Moments) -> Moments:
        """Each side's sums, moved to the common mean. Raw power sums would cancel when the mean is large."""
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        ours, theirs = self._about(mean), other._about(mean)
        return Moments(count, mean, ours[0] + theirs[0], ours[1] + theirs[1], ours[2] + theirs[2])

    @property
    def covariance(self) -> Floats:
        return self.products / (self.count - 1)

    def estimate(self, function: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """A smooth function of the means, and its standard errors by the delta method.

        `function` takes a row per quantity and gives a row per result, with a column for each case.
        """
        covariance = self.covariance / self.count
        nudges = np.maximum(1e-3 * np.sqrt(covariance.diagonal()), _SMALLEST_NUDGE)
        values = function(self.mean[:, None] + np.column_stack([np.zeros_like(nudges), np.diag(nudges)]))
        slopes = (values[:, 1:] - values[:, :1]) / nudges
        return values[:, 0], np.sqrt(np.abs(np.einsum("ki,ij,kj->k", slopes, covariance, slopes)))

    def _about(self, centre: Floats) -> tuple[Floats, Floats, Floats]:
        shift, squares = self.mean - centre, self.products.diagonal()
        squared = shift * shift
        return (
            self.products + self.count * (shift[:, None] * shift),
            self.cubes + shift * (3 * squares + self.count * squared),
            self.fourths + 4 * shift * self.cubes + squared * (6 * squares + self.count * squared),
        )


@summing_kernel
def _sum_powers(centred: Floats, products: Floats, cubes: Floats, fourths: Floats) -> None:
    size, count = centred.shape
    for row in range(size):
        cube, fourth = 0.0, 0.0
        for path in range(count):
            cube += centred[row, path] ** 3
            fourth += centred[row, path] ** 4
        cubes[row], fourths[row] = cube, fourth
        for other in range(row + 1):
            product = 0.0
            for path in range(count):
                product += centred[row, path] * centred[other, path]
            products[row, other] = products[other, row] = product
