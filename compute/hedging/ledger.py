"""The one ledger of a hedge, on many simulated paths or on history's one. P&L is the holder's.

Its terms are those of Silic and Poulsen (2021), section 4.2.3, with interest and dividends exact in calendar time.
The paper displays the hedge and dividend terms with the wrong sign; these agree with its own worked ledger.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.arrays import Floats, Real
from compute.hedging.scene import Scene
from compute.hedging.timeline import Date
from compute.vector.bits import I32
from compute.vector.hints import promise_no_overlap
from compute.vector.rows import summing_kernel


class LedgerLine(NamedTuple):
    """One date's line, summed over paths. Amounts are present values, in index points."""

    discount: float
    hedge: float  # the price move of the shares, and of any options that the rule trades
    interest: float
    dividend: float
    cost: float
    trades: int


@dataclass(frozen=True)
class Statement:
    """One path's P&L by date, in each date's own money."""

    option: Floats
    hedge: Floats
    interest: Floats
    dividend: Floats
    cost: Floats
    discount: Floats

    @property
    def pnl(self) -> Floats:
        return self.option + self.hedge + self.interest + self.dividend - self.cost

    @property
    def total(self) -> float:
        """The plain sum, in which past P&L earns no interest."""
        return float(self.pnl.sum())

    @property
    def present_value(self) -> float:
        return float((self.discount * self.pnl).sum())


class Ledger:
    """The parcels sold against a position, which itself holds `shares` and is paid their dividends."""

    def __init__(self, scene: Scene, cost: float, shares: float = 0.0) -> None:
        self.entries: list[LedgerLine] = []
        self.hedged = scene.new_row()
        self._cash = scene.new_sums()  # in units of the entry's spot
        self._scene, self._cost, self._shares = scene, cost, shares
        self._last, self._short = scene.timeline.dates[0], 0.0

    @property
    def cash(self) -> Floats:
        """The present value of each path's sales and dividends, less costs: the hedge's P&L once it is closed."""
        return self._scene.timeline.spot * self._cash

    def rebalance(self, date: Date, parcels: Floats) -> None:
        spot, last, points = self._scene.spot, self._last, self._scene.timeline.spot
        short, sales, turnover, trades = _trade(self._cash, self.hedged, parcels, spot, self._cost)
        discounting, growth = date.discount / last.discount, math.exp(date.log_forward - last.log_forward)
        dividend = -short * (1 - discounting * growth)
        if self._shares:
            paid_out = self._shares * (last.parcels_per_share - date.parcels_per_share) * spot.astype(float)
            self._cash += paid_out
            dividend += paid_out.sum()
        hedge, interest = discounting * (self._short - growth * short), (1 - discounting) * self._short
        cost = self._cost * turnover
        self.entries.append(
            LedgerLine(
                date.discount, points * hedge, points * interest, points * dividend, points * cost, trades
            )
        )
        self._last, self._short = date, short + sales

    def add(self, gain: Real, cost: Real) -> None:
        """To the latest line: the present values, on each path, of what options held as a hedge made and cost."""
        self._cash += (gain - cost) / self._scene.timeline.spot
        line = self.entries[-1]
        self.entries[-1] = line._replace(
            hedge=line.hedge + float(np.sum(gain)), cost=line.cost + float(np.sum(cost))
        )

    def statement(self, values: Floats, paid: float, other_costs: Floats) -> Statement:
        """For a position that cost `paid`, and was worth `values` on the dates entered."""
        discount, *present_values, _ = np.array(self.entries).T
        hedge, interest, dividend, cost = present_values / discount
        interest[1:] -= values[:-1] * (discount[:-1] / discount[1:] - 1)
        return Statement(
            np.diff(values, prepend=paid), hedge, interest, dividend, cost + other_costs, discount
        )


@summing_kernel
def _trade(
    cash: Floats, hedged: Floats, wanted: Floats, spot: Floats, cost: float
) -> tuple[float, float, float, int]:
    """Returns the value of the parcels that were short, the net sales, the turnover that costs, and the trades."""
    promise_no_overlap()
    short, sales, turnover, trades = 0.0, 0.0, 0.0, I32(0)
    for path in range(len(cash)):
        sale = np.float64((wanted[path] - hedged[path]) * spot[path])
        cash[path] += sale - cost * abs(sale) if cost else sale
        short += hedged[path] * spot[path]
        sales += sale
        if cost:
            turnover += abs(sale)
        trades = I32(trades + (sale != 0))
        hedged[path] = wanted[path]
    return short, sales, turnover, trades
