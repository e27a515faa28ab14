"""A histogram fine enough to read quantiles from, whose counts simply add up across blocks of paths.

Distance from a centre is measured in units of a scale. Each side has 128 buckets up to 1, and 128 more for
each doubling after that. A quantile is therefore never further from the sample's than 1/128 of its distance
from the centre, or of the scale if that is larger, however heavy the tails. Interpolation within the bucket
usually leaves far less.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Floats, Ints
from compute.vector.bits import I64, U64, to_bits
from compute.vector.rows import inlined, kernel

_BITS = 7
_PER_DOUBLING = 1 << _BITS
# The histogram's equal bins leave out this share of each tail.
_TAIL = 0.001


@dataclass(frozen=True)
class Axis:
    centre: float
    scale: float

    @classmethod
    def suiting(cls, sample: Floats) -> Axis:
        """The median, and the mean distance from it."""
        centre = float(np.partition(sample, len(sample) // 2)[len(sample) // 2])
        return cls(centre, max(float(np.abs(sample - centre).mean()), 1e-9 * abs(centre), 1e-12))


@dataclass(frozen=True, eq=False)
class Sketch:
    """`counts[i]` values fell in bucket `first + i`. Bucket 0 begins at the centre."""

    axis: Axis
    lowest: float
    highest: float
    losses: int  # values below zero
    first: int
    counts: Ints

    @classmethod
    def of(cls, values: Floats, axis: Axis) -> Sketch:
        """From finite values."""
        lowest, highest = float(values.min()), float(values.max())
        buckets = np.empty(len(values), np.int32)
        losses = _find_buckets(buckets, values, axis.centre, axis.scale)
        first = int(buckets.min())
        counts = np.zeros(buckets.max() - first + 1, np.int64)
        _count(counts, buckets, first)
        return cls(axis, lowest, highest, losses, first, counts)

    def merge(self, other: Sketch) -> Sketch:
        if other.axis != self.axis:
            raise ValueError("sketches on different axes cannot be merged")
        first = min(self.first, other.first)
        counts = np.zeros(max(each.first + len(each.counts) for each in (self, other)) - first, np.int64)
        for each in (self, other):
            counts[each.first - first :][: len(each.counts)] += each.counts
        lowest, highest = min(self.lowest, other.lowest), max(self.highest, other.highest)
        return Sketch(self.axis, lowest, highest, self.losses + other.losses, first, counts)

    def distribution(self) -> Distribution:
        numbers = np.arange(self.first, self.first + len(self.counts) + 1)
        doublings, within = np.divmod(np.abs(numbers), _PER_DOUBLING)
        distance = np.ldexp(within + _PER_DOUBLING * (doublings > 0), np.maximum(doublings - 1, 0) - _BITS)
        places = np.copysign(distance.astype(float), numbers)
        edges = np.clip(self.axis.centre + self.axis.scale * places, self.lowest, self.highest)
        edges[[0, -1]] = self.lowest, self.highest
        return Distribution(places, edges, np.concatenate([[0], self.counts.cumsum()]))


@dataclass(frozen=True)
class Tail:
    quantile: float
    quantile_error: float
    mean: float
    mean_error: float


@dataclass(frozen=True, eq=False)
class Distribution:
    """`below[i]` values lie under `edges[i]`, which is `places[i]` scales from the centre."""

    places: Floats
    edges: Floats
    below: Ints

    def quantiles(self, levels: Floats) -> Floats:
        ranks, buckets = self._locate(levels)
        share = (ranks - self.below[buckets]) / (self.below[buckets + 1] - self.below[buckets])
        return self.edges[buckets] + share * (self.edges[buckets + 1] - self.edges[buckets])

    def lower_tail(self, level: float) -> Tail:
        """The quantile at `level` and the mean of the values under it, with their sampling errors."""
        count = int(self.below[-1])
        spread = math.sqrt(level * (1 - level) / count)  # of the share of a sample under the true quantile
        low, quantile, high = self.quantiles(
            np.array([max(level - spread, 1e-15), level, min(level + spread, 1)])
        )
        edges = np.append(self.edges[self.edges < quantile], quantile)
        shares = np.diff(np.append(self.below[: len(edges) - 1] / count, level))
        gaps = quantile - (edges[:-1] + edges[1:]) / 2
        gap, squared_gap = (shares * gaps).sum(), (shares * gaps**2).sum()
        mean_error = math.sqrt(max(squared_gap - gap**2, 0.0) / count) / level
        return Tail(quantile, (high - low) / 2, quantile - gap / level, mean_error)

    def histogram(self, bins: int) -> tuple[Floats, Ints]:
        """Edges and exact counts: about `bins` of equal width, and one more for each far tail."""
        _, (low, high) = self._locate(np.array([_TAIL, 1 - _TAIL]))
        widest = np.diff(self.places[low : high + 2]).max()
        # A multiple of the widest bucket is a multiple of every narrower one, so no bucket is split.
        width = widest * np.ceil((self.places[high + 1] - self.places[low]) / (bins * widest))
        wanted = self.places % width == 0
        wanted &= (self.places > self.places[low] - width) & (self.places < self.places[high + 1] + width)
        wanted &= (self.edges > self.edges[0]) & (self.edges < self.edges[-1])
        wanted[[0, -1]] = True
        return self.edges[wanted], np.diff(self.below[wanted])

    def _locate(self, levels: Floats) -> tuple[Floats, Ints]:
        ranks = levels * self.below[-1]
        return ranks, np.searchsorted(self.below, ranks) - 1


@inlined
def _bucket(distance: float) -> int:
    """From 1 on, a float's exponent and leading mantissa bits are the bucket's number, up to a constant."""
    if distance < 1:
        return int(distance * _PER_DOUBLING)
    return I64(to_bits(distance) >> U64(52 - _BITS)) - 1022 * _PER_DOUBLING


@kernel
def _find_buckets(buckets: NDArray[np.int32], values: Floats, centre: float, scale: float) -> int:
    """Returns how many values are below zero."""
    losses = 0
    for path in range(len(values)):
        place = (values[path] - centre) / scale
        bucket = _bucket(abs(place))
        buckets[path] = -1 - bucket if place < 0 else bucket
        losses += values[path] < 0
    return losses


@kernel
def _count(counts: Ints, buckets: NDArray[np.int32], first: int) -> None:
    for bucket in buckets:
        counts[U64(bucket - first)] += 1
