"""The delta of the uncertain-vol bid, with which a holder who paid that bid cannot lose while vol keeps to its band."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from compute.arrays import Floats
from compute.hedging.rules.rule import Rule, View
from compute.hedging.timeline import Timeline
from compute.instruments.position import Position
from compute.pricing.uncertain_vol import BandQuote, VolBand, WorstCase
from compute.vector.lookup import look_up

_NODES = 4097


@dataclass(frozen=True)
class UncertainVol(Rule):
    """The band is fixed at the entry. Its vols are ACT/365 over the position's life."""

    vol_low: float
    vol_high: float

    def band(self, timeline: Timeline) -> VolBand:
        return VolBand(self.vol_low, self.vol_high, timeline.spot, timeline.curve, timeline.variance_time)

    def quote(self, position: Position, timeline: Timeline) -> BandQuote:
        return _quote(self, position, timeline)

    def deltas(self, view: View) -> Iterator[Floats]:
        scene, delta = view.scene, view.scene.new_row()
        for position, dates in view.still_held():
            worst = _worst_case(self, position, scene.timeline)
            x, spacing = np.linspace(np.log(worst.spots[0]), np.log(worst.spots[-1]), _NODES, retstep=True)
            spots = np.exp(x)
            for date in dates:
                deltas = worst.deltas(date.time, spots) + position.shares * date.parcels_per_share
                look_up(delta, scene.log_spot, deltas, float(x[0]), float(spacing))
                yield delta


@lru_cache(maxsize=12)  # every block of paths asks
def _worst_case(rule: UncertainVol, position: Position, timeline: Timeline) -> WorstCase:
    return rule.band(timeline).worst_case(position)


@lru_cache(maxsize=256)  # each point of a grid asks
def _quote(rule: UncertainVol, position: Position, timeline: Timeline) -> BandQuote:
    return rule.band(timeline).quote(position)
