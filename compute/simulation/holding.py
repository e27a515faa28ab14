"""What can be held along a block of paths, and what comes of it."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from compute.arrays import Floats
from compute.hedging.timeline import Date, Timeline
from compute.simulation.paths import Paths


@dataclass(frozen=True)
class Totals:
    """Sums over paths. The first four are present values, and P&L = option + hedge + financing - cost."""

    option: float = 0.0  # payoff less premium
    hedge: float = 0.0  # price moves of the shares held
    financing: float = 0.0  # their dividends, less interest on what they cost
    cost: float = 0.0
    trades: float = 0.0
    floored: float = 0.0  # path-steps on which a vol was held to a limit

    def as_array(self) -> Floats:
        return np.array([self.option, self.hedge, self.financing, self.cost, self.trades, self.floored])


@dataclass(frozen=True)
class Proceeds:
    """`values` is the P&L of each path. A position that measures several things has a row for each."""

    values: Floats
    totals: Totals


# Yields when it has dealt with a date, so that the paths can move on, and returns at the expiry.
Following: TypeAlias = Generator[None, None, Proceeds]


class Holding(ABC):
    """Subclasses are frozen dataclasses. They look at the paths at `steps` equal intervals."""

    steps: int

    @property
    def width(self) -> int:
        """How many rows its values have."""
        return 1

    @abstractmethod
    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        """Hold the position through `dates`, which run from the entry to the expiry."""

    def suits_single(self, timeline: Timeline, vol: float) -> bool:
        """Whether its results stand clear of single precision's rounding, on paths of about this vol."""
        return True
