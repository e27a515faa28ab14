"""The dates of a simulation, and what interest and dividends do between them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import Floats
from compute.surface.market import Curve


@dataclass(frozen=True, slots=True)
class Date:
    """One date of a path, with the step that leads on from it. Times are in years."""

    index: int
    time: float
    time_left: float
    step: float
    log_forward: float  # ln(F_t / S_0)
    discount: float
    excess_drift: float  # expected growth of ln(S/F) over the step, before the variance term


@dataclass(frozen=True, eq=False)
class Clock:
    """`steps` equal steps to `maturity`. The spot grows at `drift` a year, or else as its forward does."""

    spot: float
    curve: Curve
    maturity: float
    steps: int
    drift: float | None = None

    @property
    def times(self) -> Floats:
        return np.linspace(0.0, self.maturity, self.steps + 1)

    @cached_property
    def forward(self) -> float:
        """The forward to maturity."""
        return float(self.spot * self.curve.growth(self.maturity))

    @cached_property
    def discount(self) -> float:
        """The discount factor to maturity."""
        return float(self.curve.discount(self.maturity))

    def shares_per_delta(self, date: Date) -> float:
        """The shares on `date` that grow into one at maturity, with dividends reinvested: exp(-q tau)."""
        return self.discount * self.forward / (date.discount * self.spot * math.exp(date.log_forward))

    def dates(self) -> list[Date]:
        """Every date from the entry to the expiry, both included."""
        times, step = self.times, self.maturity / self.steps
        log_forwards = np.log(self.curve.growth(times))
        drifts = np.zeros_like(times)
        if self.drift is not None:
            drifts[:-1] = self.drift * step - np.diff(log_forwards)
        columns = np.column_stack([times, log_forwards, self.curve.discount(times), drifts]).tolist()
        return [
            Date(index, time, self.maturity - time, step, log_forward, discount, drift)
            for index, (time, log_forward, discount, drift) in enumerate(columns)
        ]
