"""A call or a put."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.time import CalendarTime

CALL, PUT = 1.0, -1.0


@dataclass(frozen=True)
class Option:
    """`sign` is `CALL` or `PUT`, and `strike` is in index points."""

    sign: float
    strike: float
    maturity: CalendarTime
    american: bool = False

    def payoff(self, spot: Real) -> Floats:
        return np.maximum(self.sign * (spot - self.strike), 0.0)
