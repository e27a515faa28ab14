"""Intervals by the studentised circular block bootstrap of a statistic's jackknife pseudo-values.

Break-evens are ratios of means of squared returns, which are far from normal over a month. Plain percentile
intervals are then too short, above all on the side of large moves; studentising corrects for that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from compute.arrays import Floats

MIN_DAYS = 15
DRAWS = 1999


@dataclass(frozen=True)
class Interval:
    low: Floats
    high: Floats


def leave_one_out(windows: Floats) -> Floats:
    """Each row's mean without each of its days in turn."""
    return (windows.sum(axis=-1, keepdims=True) - windows) / (windows.shape[-1] - 1)


@dataclass(frozen=True)
class Bootstrap:
    """Resamples of a window, which depend on nothing but the seed and the window's length."""

    block: int
    blocks: int
    picks: csr_array  # draw by first day of a block: how often the draw holds that block
    confidence: float

    @classmethod
    def of(cls, days: int, seed: int, confidence: float) -> Bootstrap:
        block = math.floor(math.cbrt(days) + 1e-9)
        blocks = round(days / block)
        starts = np.random.default_rng([seed, days]).integers(days, size=DRAWS * blocks)
        # A sparse product adds in one fixed order, where BLAS would choose by shape and thread count.
        picks = csr_array((np.ones(len(starts)), starts, np.arange(DRAWS + 1) * blocks), shape=(DRAWS, days))
        return cls(block, blocks, picks, confidence)

    def interval(self, estimate: Floats, without_each_day: Floats) -> Interval:
        """Per window, from the statistic and its values with each day left out. NaN where it is unbounded."""
        days = without_each_day.shape[-1]
        influence = (days - 1) * (without_each_day.mean(axis=-1, keepdims=True) - without_each_day)
        block_means = np.mean([np.roll(influence, -lag, axis=-1) for lag in range(self.block)], axis=0)
        squares = np.square(block_means)
        error = np.sqrt(squares.mean(axis=-1) * self.block / (days - self.block))

        mean, mean_square = (self.picks @ values.T / self.blocks for values in (block_means, squares))
        with np.errstate(divide="ignore", invalid="ignore"):
            pivots = mean / np.sqrt(np.maximum(mean_square - mean**2, 0.0) / (self.blocks - 1))
            pivots = np.sort(np.where(mean == 0, 0.0, pivots), axis=0)
            tail = round((DRAWS + 1) * (1 - self.confidence) / 2)
            low, high = estimate - pivots[-tail] * error, estimate - pivots[tail - 1] * error
        bounded = np.isfinite(low) & np.isfinite(high)
        return Interval(np.where(bounded, low, np.nan), np.where(bounded, high, np.nan))
