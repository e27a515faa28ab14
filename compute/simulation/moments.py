"""Means, covariances and higher moments that can be taken over blocks of paths and then merged."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.vector.hints import promise_no_overlap
from compute.vector.rows import summing_kernel

_SMALLEST_NUDGE = 1e-200
_TILE = 256  # paths at a time, so that each row is fetched from memory once and not once for every other row
# A control whose variance rests on fewer paths than this would be fitted to their luck, and flatter the error.
_LEAST_PATHS = 200
# One whose mean is this many standard errors from zero has not yet met the rare events that balance it.
_MOST_LUCK = 6.0
# This share of the variance that controls explain is still counted, so that no error falls to the size of rounding.
_LEFT_OVER = 1e-3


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
        products, cubes, fourths = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        _sum_powers(np.ascontiguousarray(values), mean, np.empty((size, _TILE)), products, cubes, fourths)
        return cls(count, mean, products, cubes, fourths)

    def merge(self, other: Moments) -> Moments:
        """Each side's sums, moved to the common mean. Raw power sums would cancel when the mean is large."""
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        ours, theirs = self._about(mean), other._about(mean)
        return Moments(count, mean, ours[0] + theirs[0], ours[1] + theirs[1], ours[2] + theirs[2])

    def __getitem__(self, rows: slice) -> Moments:
        return Moments(
            self.count, self.mean[rows], self.products[rows, rows], self.cubes[rows], self.fourths[rows]
        )

    @property
    def covariance(self) -> Floats:
        return self.products / (self.count - 1)

    def controlled(self, wanted: Sequence[int], controls: Sequence[int]) -> Moments:
        """The means and products of the `wanted` rows, less their regression on rows whose true mean is zero."""
        squares = self.products.diagonal()
        sound = [row for row in controls if squares[row] ** 2 > _LEAST_PATHS * self.fourths[row] > 0]
        sound = [row for row in sound if self.count * abs(self.mean[row]) < _MOST_LUCK * squares[row] ** 0.5]
        scale = np.sqrt(squares[sound])
        inverse = np.linalg.pinv(self.products[np.ix_(sound, sound)] / np.outer(scale, scale), 1e-9, True)
        cross, own = self.products[np.ix_(wanted, sound)] / scale, self.products[np.ix_(wanted, wanted)]
        luck = self.mean[sound] / scale
        # Least squares' error of an intercept: it pays for the slopes that were fitted.
        widening = (self.count - 1) / (self.count - 1 - len(sound)) * (1 + self.count * luck @ inverse @ luck)
        products = (own - (1 - _LEFT_OVER) * cross @ inverse @ cross.T) * widening
        unknown = np.full(len(wanted), np.nan)
        return Moments(
            self.count, self.mean[list(wanted)] - cross @ inverse @ luck, products, unknown, unknown
        )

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
def _sum_powers(
    values: Floats, mean: Floats, centred: Floats, products: Floats, cubes: Floats, fourths: Floats
) -> None:
    promise_no_overlap()
    size, count = values.shape
    for start in range(0, count, _TILE):
        paths = min(_TILE, count - start)
        for row in range(size):
            cube, fourth, tile = 0.0, 0.0, values[row][start : start + paths]
            for path in range(paths):
                centred[row, path] = gap = tile[path] - mean[row]
                cube += gap**3
                fourth += gap**4
            cubes[row] += cube
            fourths[row] += fourth
            for other in range(row + 1):
                product = 0.0
                for path in range(paths):
                    product += centred[row, path] * centred[other, path]
                products[row, other] = products[other, row] = products[row, other] + product
