"""A position bought at the entry, hedged along simulated paths, and held until it expires or is closed."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from compute.arrays import Floats, Real
from compute.hedging.hedger import Hedge, Hedger
from compute.hedging.ledger import LedgerLine
from compute.hedging.timeline import Date, Timeline
from compute.instruments.option import Option
from compute.instruments.position import Future, Position, Share
from compute.instruments.swaps import Swap
from compute.pricing import black
from compute.simulation.exit_marks import can_mark
from compute.simulation.holding import Following, Holding, Proceeds, Totals
from compute.simulation.paths import Paths
from compute.time import CalendarTime, VarianceTime

_FAR_WING = 3.0  # standard deviations from the forward


@dataclass(frozen=True)
class HedgedPosition(Holding):
    """It is closed after `closed_after` of its `steps`, and by default after all.

    A leg that expires by then must do so on one of those dates, which are also a swap's fixings. The others are
    sold at the marking's `exit` marks, and pay the spread on their vega at the entry's vols.
    """

    position: Position
    hedge: Hedge
    steps: int
    closed_after: int | None = None

    def __post_init__(self) -> None:
        if self.closed_after is not None and not 0 < self.closed_after <= self.steps:
            raise ValueError(f"it cannot be closed after {self.closed_after} of {self.steps} steps")
        for held in (leg.instrument for leg in self.position.legs):
            if isinstance(held, Future) or (isinstance(held, Option) and held.american):
                raise ValueError(f"{held} must be given as European options")

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        last = self.closed_after or self.steps
        end, payoffs = dates[last], _Payoffs(self.position, paths)
        if (
            self.hedge.rule.needs == "surface"
            and self.position.maturity.years > paths.timeline.maturity.years
        ):
            raise ValueError("the local-vol delta needs a timeline that reaches the last expiry")
        hedger = Hedger(self.position, self.hedge, paths, end.index, paths.timeline.steps // self.steps)
        for date in dates[:last]:
            payoffs.collect(date)
            hedger.rebalance()
            yield
        payoffs.collect(end)
        payoffs.sell_the_rest(end)
        hedger.close()
        proceeds = self._proceeds(paths, end, payoffs, hedger)
        for _ in dates[last:-1]:  # the paths go on for the others
            yield
        return proceeds

    def _proceeds(self, paths: Paths, end: Date, payoffs: "_Payoffs", hedger: Hedger) -> Proceeds:
        timeline = paths.timeline
        spread: Real
        premium, spread = _paid(self.position, self.hedge, timeline)
        if self.hedge.costs.vol_spread:
            spread = spread + self.hedge.costs.vol_spread * payoffs.vega_left(end)
        option = payoffs.total + (hedger.path_options.paid - premium)
        if shares := self.position.shares:
            option += shares * timeline.spot * end.parcels_per_share * paths.spot.astype(float)
        sums = LedgerLine(*map(sum, zip(*hedger.ledger.entries, strict=True)))
        totals = Totals(
            option=float(option.sum()),
            hedge=sums.hedge,
            financing=sums.interest + sums.dividend,
            cost=sums.cost + float(np.mean(spread)) * paths.count,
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
        self._fixed_at = VarianceTime(0.0)

    def collect(self, date: Date) -> None:
        paths = self._paths
        if self._accrued:
            fixing = paths.log_spot.astype(float) + (date.log_forward + math.log(paths.timeline.spot))
            for swap, accrued in self._accrued.items():
                share = (date.time - self._fixed_at).years / paths.timeline.variance_time(swap.maturity).years
                accrued += swap.accrual(self._fixing, fixing, share)
            self._fixing, self._fixed_at = fixing, date.time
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

    def vega_left(self, date: Date) -> Real:
        """Of every leg that outlives `date`, bought or sold, as a present value."""
        timeline, total = self._paths.timeline, np.zeros(self._paths.count)
        for leg in self._legs:
            held = leg.instrument
            if isinstance(held, Share) or (left := (held.maturity - date.elapsed).years) <= 0:
                continue
            vega: Real = left / held.maturity.years
            if isinstance(held, Option):
                forward = timeline.forward(held.maturity) * self._paths.spot.astype(float)
                vega = black.vega(forward, held.strike, left, leg.vol or math.nan)
            total += abs(leg.quantity) * timeline.discount(held.maturity) * vega
        return total

    def sell_the_rest(self, date: Date) -> None:
        """A swap is owed what it has accrued, and the marks price what is to come."""
        timed = ((leg, held) for leg in self._legs if not isinstance(held := leg.instrument, Share))
        alive = tuple(leg for leg, held in timed if held.maturity.years > date.elapsed.years)
        if not all(map(can_mark, alive)):
            raise ValueError("only options and uncapped variance swaps can be closed before they expire")
        if alive:
            self.total += self._paths.exit_value(Position(alive), date)
        for leg in alive:
            if isinstance(swap := leg.instrument, Swap):
                self.total += (
                    leg.quantity
                    * self._paths.timeline.discount(swap.maturity)
                    * swap.payoff(self._accrued[swap])
                )
