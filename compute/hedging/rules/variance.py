"""The two hedges of a variance swap (de Kreuk 2005, section 4.6)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.hedging.packages import Packages
from compute.hedging.rules.black import at_known_vols
from compute.hedging.rules.rule import Rule, View
from compute.instruments.option import CALL, Option
from compute.instruments.position import Position
from compute.instruments.swaps import VarianceSwap


@dataclass(frozen=True)
class LogContract(Rule):
    """The options are taken to replicate the swap, so their delta is the log contract's, which needs no vol."""

    hedges_a_swap = True

    def deltas(self, view: View) -> Iterator[Floats]:
        scene, (swap, cash_gamma) = view.scene, _swap_of(view.position)
        dates, delta = [each.date for each in view.exposures], scene.new_row()
        forwards, parcels = scene.timeline.forward_terms(dates, swap.maturity)
        calls = (
            held.strike
            for held in (leg.instrument for leg in view.position.legs)
            if isinstance(held, Option) and (held.sign, held.maturity) == (CALL, swap.maturity)
        )
        pivot = min(calls, default=forwards[0])
        for place, date in enumerate(dates):
            delta.fill(view.position.shares * date.parcels_per_share)
            if date.elapsed.years < swap.maturity.years:
                forward = forwards[place] * scene.spot.astype(float)
                delta += cash_gamma * parcels[place] * (1 / forward - 1 / pivot)
            yield delta


@dataclass(frozen=True)
class DeltaGamma(Rule):
    """Options near the money take the swap's gamma, and the underlying takes their delta.

    Strikes are `spacing` apart, as a share of the entry's spot. Other legs are hedged at their entry vols.
    """

    spacing: float

    needs = "smile"
    hedges_a_swap = True

    def deltas(self, view: View) -> Iterator[Floats]:
        (swap, cash_gamma), delta = _swap_of(view.position), view.scene.new_row()
        view.options = packages = Packages(view.scene, swap.maturity, self.spacing * view.scene.timeline.spot)
        for exposure in view.exposures:
            at_known_vols(delta, view, exposure, [strike.entry_vol for strike in exposure.strikes])
            own_delta, floored = packages.roll(exposure.date, -cash_gamma)
            view.floored, view.fell_back = view.floored + floored, floored > 0
            yield np.add(delta, own_delta, out=delta)


def _swap_of(position: Position) -> tuple[VarianceSwap, float]:
    """The one variance swap, and F^2 times its undiscounted gamma, which is the same at every spot and time."""
    ((swap, quantity),) = (
        (leg.instrument, leg.quantity) for leg in position.legs if isinstance(leg.instrument, VarianceSwap)
    )
    return swap, quantity / (swap.strike * (swap.term or swap.maturity).years)
