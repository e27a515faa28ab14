"""The hedging loop, which the simulator and the backtest both run."""

from dataclasses import dataclass, field

from compute.arrays import Real
from compute.hedging.costs import Costs
from compute.hedging.exposure import exposures
from compute.hedging.ledger import Ledger
from compute.hedging.rules.black import Unhedged
from compute.hedging.rules.rule import Rule, View
from compute.hedging.scene import Scene
from compute.hedging.tracking import Tracking
from compute.hedging.triggers import OnClock, Trigger
from compute.instruments.position import Position


@dataclass(frozen=True)
class Hedge:
    """The rule gives the delta, and the trigger decides whether to trade to it."""

    rule: Rule
    trigger: Trigger = field(default_factory=OnClock)
    costs: Costs = field(default_factory=Costs)


class Hedger:
    """Hedges a position on every `stride`th date of the scene's timeline before number `end`.

    Whoever moves the scene calls `rebalance` on each of those dates, and may `close` on date `end`.
    """

    def __init__(self, position: Position, hedge: Hedge, scene: Scene, end: int, stride: int = 1) -> None:
        self.view = View(scene, position, exposures(position, scene.timeline, stride, end))
        self.ledger = Ledger(scene, hedge.costs.hedge, position.shares)
        self.path_options = Tracking(position, scene)
        dates, deltas = [exposure.date for exposure in self.view.exposures], hedge.rule.deltas(self.view)
        if self.path_options and not isinstance(hedge.rule, Unhedged):
            deltas = self.path_options.added_to(deltas, dates)
        self._dates, self._hedged = iter(dates), hedge.trigger.hedged(self.view, deltas)
        self._end, self._vol_spread = end, hedge.costs.vol_spread

    def rebalance(self) -> None:
        date = next(self._dates)
        self.path_options.fix(date)
        gain = self.view.options.revalue(date) if self.view.options else 0.0
        self.ledger.rebalance(date, next(self._hedged))
        self._enter_options(gain)

    def close(self) -> None:
        scene = self.view.scene
        date = scene.timeline.dates[self._end]
        self.path_options.fix(date)
        self.ledger.rebalance(date, scene.new_row())
        if self.view.options:
            gain = self.view.options.revalue(date)
            self.view.options.close()
            self._enter_options(gain)

    def _enter_options(self, gain: Real) -> None:
        if self.view.options:
            self.ledger.add(gain, self._vol_spread * self.view.options.vega_traded)
