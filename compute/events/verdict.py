"""Whether past events moved as much as their options priced."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from compute.arrays import Floats

FEWEST_EVENTS = 3
_MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal


@dataclass(frozen=True)
class EventRecord:
    """`ratio` is the root of sum(R^2) / sum(j^2), so 1 is fair. Its interval is NaN with too few events."""

    ratio: float
    low: float
    high: float

    @property
    def verdict(self) -> str | None:
        if np.isnan(self.low):
            return None
        return "rich" if self.high < 1 else "cheap" if self.low > 1 else "undecided"


def judge_events(implied: Floats, realised: Floats, confidence: float) -> EventRecord:
    """From each event's implied standard deviation j, and its return R.

    For normal moves the sum of squares is a chi-square. But a straddle prices the mean of |R| whatever its law,
    so the interval also takes in the one that absolute moves give, by a gamma law of their mean and variance.
    """
    ratio = float(np.sqrt(np.sum(realised**2) / np.sum(implied**2)))
    if len(implied) < FEWEST_EVENTS:
        return EventRecord(ratio, np.nan, np.nan)
    tails = np.array([1 + confidence, 1 - confidence]) / 2

    def chance(weights: Floats, shape_of_one: float) -> Floats:
        shape = shape_of_one * weights.sum() ** 2 / np.sum(weights**2)
        return gammaincinv(shape, tails) / shape

    by_squares = ratio / np.sqrt(chance(implied**2, 0.5))
    by_size = np.abs(realised).sum() / (_MEAN_ABSOLUTE * implied.sum()) / chance(implied, 2 / (np.pi - 2))
    return EventRecord(ratio, min(by_squares[0], by_size[0]), max(by_squares[1], by_size[1]))
