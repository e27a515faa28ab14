"""The options that replicate a variance swap (de Kreuk 2005, section 4.6)."""

import numpy as np

from compute.arrays import Floats
from compute.instruments.option import CALL, PUT, Option
from compute.time import CalendarTime


def log_strip(strikes: Floats, forward: float, maturity: CalendarTime) -> list[tuple[Option, float]]:
    """For one of variance notional: each option, and how many. `strikes` rise, and there are at least two.

    Together they pay (2/T) (S/K0 - 1 - ln(S/K0)) at every strike, and go straight between them and beyond.
    K0 is the strike nearest the forward, at which both a put and a call are held.
    """
    pivot = int(np.abs(strikes - forward).argmin())
    # One more node at each end gives the outermost option its slope.
    below = max(2 * strikes[0] - strikes[1], strikes[0] / 2)
    nodes = np.concatenate([[below], strikes, [2 * strikes[-1] - strikes[-2]]])
    paid = 2 / maturity.years * (nodes / strikes[pivot] - 1 - np.log(nodes / strikes[pivot]))
    slopes = np.diff(paid) / np.diff(nodes)
    puts, calls = np.diff(slopes[: pivot + 1], append=0.0), np.diff(slopes[pivot + 1 :], prepend=0.0)
    return [
        (Option(sign, strike, maturity), weight)
        for sign, own, weights in ((PUT, strikes[: pivot + 1], puts), (CALL, strikes[pivot:], calls))
        for strike, weight in zip(own.tolist(), weights.tolist(), strict=True)
    ]
