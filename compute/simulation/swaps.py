"""Variance and volatility swaps (de Kreuk, 2005), on squared log returns with no mean taken out."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.arrays import Floats
from compute.simulation.clock import Date
from compute.simulation.paths import Paths
from compute.simulation.position import Following, Outcome, Position, Totals
from compute.simulation.vector.rows import kernel


@dataclass(frozen=True)
class Swap(Position):
    """`strike` and `cap` are vols. `quantity` is the vega notional, in index points per 1.00 of vol."""

    strike: float
    quantity: float
    steps: int
    cap: float | None = None

    @abstractmethod
    def payoff(self, realised_variance: Floats) -> Floats:
        """Per unit of vega notional, to the buyer."""

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        squares, before = paths.new_row(), paths.new_row()
        for last, date in pairwise(dates):
            yield
            _add_square(squares, paths.log_spot, before, date.log_forward - last.log_forward)
        variance = squares / paths.clock.maturity
        if self.cap is not None:
            variance = np.minimum(variance, self.cap**2)
        pnl = self.quantity * paths.clock.discount * self.payoff(variance)
        return Outcome(pnl, Totals(option=float(pnl.sum())))


@dataclass(frozen=True)
class VarianceSwap(Swap):
    def payoff(self, realised_variance: Floats) -> Floats:
        return (realised_variance - self.strike**2) / (2 * self.strike)


@dataclass(frozen=True)
class VolatilitySwap(Swap):
    def payoff(self, realised_variance: Floats) -> Floats:
        return np.sqrt(realised_variance) - self.strike


@kernel
def _add_square(squares: Floats, log_spot: Floats, before: Floats, carry: float) -> None:
    for path in range(len(squares)):
        squares[path] += (log_spot[path] - before[path] + carry) ** 2
        before[path] = log_spot[path]
