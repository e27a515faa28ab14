"""The hedging loop: European options bought at the entry, delta-hedged, and held to expiry.

The hedge is counted in forward deltas, each a parcel of shares that grows into one share at maturity as
its dividends are reinvested. Today's value of a parcel traded on any date is D F times that date's S_t/F_t,
with D and F the discount and the forward to maturity. Interest and dividends are then exact, and the
hedge's whole result is the sum of its sales.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

from compute.arrays import Floats
from compute.pricing import black
from compute.simulation.clock import Clock, Date
from compute.simulation.paths import Paths
from compute.simulation.position import Following, Outcome, Position, Totals
from compute.simulation.rules.rule import Book, Leg, Rule
from compute.simulation.triggers import OnClock, Trigger
from compute.simulation.vector.rows import kernel, summing_kernel


@dataclass(frozen=True)
class HedgedOptions(Position):
    """`cost` is the share of a trade's value that it loses, on the first and last trades too."""

    legs: tuple[Leg, ...]
    rule: Rule
    steps: int
    trigger: Trigger = field(default_factory=OnClock)
    cost: float = 0.0

    def premium(self, clock: Clock) -> float:
        """What the holder pays at the entry, in index points."""
        return clock.discount * clock.forward * _forward_value(self.legs, clock.maturity)

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        clock, book = paths.clock, Book(self.legs, paths, dates[:-1])
        ledger = _Ledger(paths, self.cost)
        for date, delta in zip(book.dates, self.trigger.hedged(book, self.rule.deltas(book)), strict=True):
            ledger.rebalance(date, delta)
            yield
        ledger.rebalance(dates[-1], paths.new_row())

        parcel = clock.discount * clock.forward
        option = paths.new_row(-self.premium(clock))
        for leg in self.legs:
            _add_payoff(option, paths.spot, leg.sign, leg.moneyness, parcel * leg.quantity)
        totals = Totals(
            option=float(option.sum()),
            hedge=parcel * ledger.price_moves,
            financing=parcel * ledger.financing,
            cost=parcel * self.cost * ledger.turnover,
            trades=ledger.trades,
            floored=book.floored,
        )
        return Outcome(option + parcel * ledger.cash, totals)


@lru_cache(maxsize=64)  # every block of paths asks
def _forward_value(legs: tuple[Leg, ...], maturity: float) -> float:
    return float(
        sum(leg.quantity * black.price(1.0, leg.moneyness, maturity, leg.vol, leg.sign) for leg in legs)
    )


class _Ledger:
    """Amounts are present values in units of D F. `cash` is kept path by path, the rest as sums over paths."""

    def __init__(self, paths: Paths, cost: float) -> None:
        self.cash = paths.new_row()
        self.price_moves, self.financing, self.turnover, self.trades = 0.0, 0.0, 0.0, 0
        self._spot, self._cost = paths.spot, cost
        self._hedged = paths.new_row()
        self._last_date, self._short = paths.dates[0], 0.0

    def rebalance(self, date: Date, delta: Floats) -> None:
        short, sales, turnover, trades = _trade(self.cash, self._hedged, delta, self._spot, self._cost)
        discounting = date.discount / self._last_date.discount
        growth = math.exp(date.log_forward - self._last_date.log_forward)
        price_move = discounting * (self._short - growth * short)
        self.price_moves += price_move
        self.financing += self._short - short - price_move
        self.turnover += turnover
        self.trades += trades
        self._last_date, self._short = date, short + sales


@summing_kernel
def _trade(
    cash: Floats, hedged: Floats, delta: Floats, spot: Floats, cost: float
) -> tuple[float, float, float, int]:
    """Returns the value of the shares that were short, the net sales, the turnover and the trades."""
    short, sales, turnover, trades = 0.0, 0.0, 0.0, 0
    for path in range(len(cash)):
        sale = (delta[path] - hedged[path]) * spot[path]
        cash[path] += sale - cost * abs(sale)
        short += hedged[path] * spot[path]
        sales += sale
        turnover += abs(sale)
        trades += sale != 0
        hedged[path] = delta[path]
    return short, sales, turnover, trades


@kernel
def _add_payoff(total: Floats, spot: Floats, sign: float, strike: float, weight: float) -> None:
    for path in range(len(total)):
        exercise = sign * (spot[path] - strike)
        total[path] += 0.0 if exercise < 0 else weight * exercise
