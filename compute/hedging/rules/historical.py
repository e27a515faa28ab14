"""Black's delta at a vol estimated from the prices before the entry, which only history has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from compute.arrays import Floats
from compute.hedging.rules.black import at_known_vols
from compute.hedging.rules.rule import Rule, View
from compute.hedging.rules.smile import STICKY_STRIKE
from compute.hedging.timeline import Date


@dataclass(frozen=True)
class SampleVol(Rule):
    """The sample vol of the daily returns of `calendar_days`, known `lag` trading days late."""

    calendar_days: int = 30
    lag: int = 0

    needs = "history"

    def deltas(self, view: View) -> Iterator[Floats]:
        return _at_estimates(view, lambda date: view.scene.sample_vol(date, self.calendar_days, self.lag))


@dataclass(frozen=True)
class ForecastVol(Rule):
    """The vol forecast at the entry for the whole life, kept throughout."""

    needs = "history"

    def deltas(self, view: View) -> Iterator[Floats]:
        vol = view.scene.forecast_vol()
        return _at_estimates(view, lambda _: vol)


def _at_estimates(view: View, estimate: Callable[[Date], float | None]) -> Iterator[Floats]:
    delta = view.scene.new_row()
    for exposure in view.exposures:
        vol = estimate(exposure.date)
        view.fell_back = not vol
        if vol:
            yield at_known_vols(delta, view, exposure, [vol] * len(exposure.strikes))
        else:
            yield STICKY_STRIKE.fill(delta, view, exposure)
