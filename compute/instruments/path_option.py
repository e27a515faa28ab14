"""An option whose payoff depends on the path. It says itself how it is priced, followed and hedged."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.hedging.timeline import Date, Timeline
from compute.surface.market import Curve
from compute.time import CalendarTime

_VOL_BUMP = 1e-5
_SAME_DATE = 1e-9  # years


class Tracker(ABC):
    """One unit on each of `count` paths, up to its maturity. `log_spot` is ln(S_t/F_t), and every row is double."""

    def __init__(self, timeline: Timeline, count: int) -> None:
        self.timeline = timeline
        self.paid = np.zeros(count)  # so far, as a present value in index points

    @abstractmethod
    def fix(self, date: Date, log_spot: Floats) -> None:
        """Take in the next fixing. The first is the entry's."""

    @abstractmethod
    def add_delta(self, delta: Floats, date: Date, log_spot: Floats, quantity: float) -> None:
        """In parcels, after that date's fixing, and at the vols of the entry."""


@dataclass(frozen=True)
class PathOption(ABC):
    """It carries the vols at which it was traded. `maturity` is the last date on which it can pay."""

    maturity: CalendarTime

    @abstractmethod
    def price(self, spot: float, curve: Curve, vol_shift: float = 0.0) -> float:
        """At the entry, in index points."""

    @abstractmethod
    def track(self, timeline: Timeline, count: int) -> Tracker: ...

    def vega(self, spot: float, curve: Curve) -> float:
        return (self.price(spot, curve, _VOL_BUMP) - self.price(spot, curve, -_VOL_BUMP)) / (2 * _VOL_BUMP)


def falls_on(date: Date, time: CalendarTime) -> bool:
    """For a tracker that is waiting for `time`."""
    if (late := date.elapsed.years - time.years) > _SAME_DATE:
        raise ValueError(f"no date falls on the fixing at {time.years:g} years")
    return late >= -_SAME_DATE
