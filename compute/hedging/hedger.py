"""The hedging loop, which the simulator and the backtest both run."""

from dataclasses import dataclass, field

from compute.hedging.costs import Costs
from compute.hedging.exposure import exposures
from compute.hedging.ledger import Ledger
from compute.hedging.rules.rule import Rule, View
from compute.hedging.scene import Scene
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
        hedged = hedge.trigger.hedged(self.view, hedge.rule.deltas(self.view))
        self._trades, self._end = zip(self.view.exposures, hedged, strict=True), end

    def rebalance(self) -> None:
        exposure, parcels = next(self._trades)
        self.ledger.rebalance(exposure.date, parcels)

    def close(self) -> None:
        scene = self.view.scene
        self.ledger.rebalance(scene.timeline.dates[self._end], scene.new_row())
