"""Black's delta at Leland's vol, which allows for what rehedging costs (Bergomi 2016, eq. 2.139)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from compute.arrays import Floats
from compute.breakeven.smile import VOL_FLOOR
from compute.hedging.exposure import Strike
from compute.hedging.rules.black import at_known_vols
from compute.hedging.rules.rule import Rule, View
from compute.pricing import black
from compute.time import TRADING_DAYS


@dataclass(frozen=True)
class Leland(Rule):
    """Each entry vol is raised for a position that opens short of gamma, and lowered for one that opens long."""

    cost: float
    hedges_a_year: float = TRADING_DAYS

    def vol(self, vol: float, side: float) -> float:
        """For a buyer, whose `side` is 1, it is zero where costs take all the variance."""
        charge = 2 * self.cost * math.sqrt(2 / math.pi * self.hedges_a_year)
        return math.sqrt(max(vol**2 - side * charge * vol, 0.0))

    def deltas(self, view: View) -> Iterator[Floats]:
        delta, side = view.scene.new_row(), math.copysign(1.0, sum(map(_gamma, view.exposures[0].strikes)))
        for exposure in view.exposures:
            vols = [self.vol(strike.entry_vol, side) for strike in exposure.strikes]
            view.floored += view.scene.count * any(vol < VOL_FLOOR for vol in vols)
            yield at_known_vols(delta, view, exposure, [max(vol, VOL_FLOOR) for vol in vols])


def _gamma(strike: Strike) -> float:
    terms = math.exp(strike.log_strike), strike.time_left.years, strike.entry_vol
    return strike.parcels * float(black.cash_gamma(1.0, *terms))
