"""A position bought at the entry, hedged along simulated paths, and held until its last leg expires."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

from compute.arrays import Floats
from compute.hedging.hedger import Hedge, Hedger
from compute.hedging.ledger import LedgerLine
from compute.hedging.timeline import Date, Timeline
from compute.instruments.option import Option
from compute.instruments.position import Position
from compute.instruments.swaps import Swap
from compute.simulation.holding import Following, Holding, Proceeds, Totals
from compute.simulation.paths import Paths
from compute.time import CalendarTime

_FAR_WING = 3.0  # standard deviations from the forward


@dataclass(frozen=True)
class HedgedPosition(Holding):
    """Each leg must expire on one of the `steps` dates, which are also a swap's fixings."""

    position: Position
    hedge: Hedge
    steps: int

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        timeline = paths.timeline
        hedger = Hedger(self.position, self.hedge, paths, timeline.steps, timeline.steps // self.steps)
        payoffs = _Payoffs(self.position, paths)
        for date in dates[:-1]:
            payoffs.collect(date)
            hedger.rebalance()
            yield
        payoffs.collect(dates[-1])
        hedger.close()

        premium, spread = _paid(self.position, self.hedge, timeline)
        option = payoffs.total - premium
        if shares := self.position.shares:
            option += shares * timeline.spot * dates[-1].parcels_per_share * paths.spot.astype(float)
        sums = LedgerLine(*map(sum, zip(*hedger.ledger.entries, strict=True)))
        totals = Totals(
            option=float(option.sum()),
            hedge=sums.hedge,
            financing=sums.interest + sums.dividend,
            cost=sums.cost + spread * paths.count,
            trades=sums.trades,
            floored=hedger.view.floored,
        )
        return Proceeds(option + hedger.ledger.cash - spread, totals)

    def suits_single(self, timeline: Timeline, vol: float) -> bool:
        """Not if it is all but linear where the paths go: its P&L would be little more than rounding."""
        net: dict[tuple[float, CalendarTime], float] = defaultdict(float)
        for leg in self.position.legs:
            if isinstance(held := leg.instrument, Swap):
                return True
            if isinstance(held, Option):
                distance = abs(math.log(held.strike / timeline.forward(held.maturity)))
                if distance <= _FAR_WING * vol * math.sqrt(held.maturity.years):
                    net[held.strike, held.maturity] += leg.quantity
        return any(net.values())


@lru_cache(maxsize=64)  # every block of paths asks
def _paid(position: Position, hedge: Hedge, timeline: Timeline) -> tuple[float, float]:
    market = timeline.spot, timeline.curve
    return position.premium(*market), hedge.costs.to_trade(position.quantities, position.vegas(*market))


class _Payoffs:
    """The present value of what the options and swaps have paid."""

    def __init__(self, position: Position, paths: Paths) -> None:
        self.total = paths.new_sums()
        self._legs, self._paths = position.legs, paths
        self._expiries = {maturity.years for maturity in position.maturities}
        self._accrued = {
            leg.instrument: paths.new_sums() for leg in self._legs if isinstance(leg.instrument, Swap)
        }
        self._fixing: Floats | float = math.log(paths.timeline.spot)

    def collect(self, date: Date) -> None:
        paths = self._paths
        if self._accrued:
            fixing = paths.log_spot.astype(float) + (date.log_forward + math.log(paths.timeline.spot))
            for swap, accrued in self._accrued.items():
                accrued += swap.accrual(self._fixing, fixing)
            self._fixing = fixing
        if date.elapsed.years not in self._expiries:
            return
        for leg in self._legs:
            held, weight = leg.instrument, leg.quantity * date.discount
            if isinstance(held, Option) and held.maturity == date.elapsed:
                self.total += weight * held.payoff(
                    paths.timeline.spot * math.exp(date.log_forward) * paths.spot.astype(float)
                )
            elif isinstance(held, Swap) and held.maturity == date.elapsed:
                self.total += weight * held.payoff(self._accrued[held])
