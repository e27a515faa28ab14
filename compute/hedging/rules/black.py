"""Black's delta, at a vol that is known at the entry or that the scene tells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from compute.arrays import Floats
from compute.breakeven.smile import VOL_FLOOR
from compute.hedging.exposure import Exposure
from compute.hedging.rules.rule import Rule, View
from compute.vector.elementary import larger, normal_cdf
from compute.vector.hints import interleave_loops_above
from compute.vector.rows import kernel


@dataclass(frozen=True)
class Unhedged(Rule):
    def deltas(self, view: View) -> Iterator[Floats]:
        nothing = view.scene.new_row()
        return (nothing for _ in view.exposures)


@dataclass(frozen=True)
class EntryVol(Rule):
    """Each leg at the vol at which it was traded."""

    def deltas(self, view: View) -> Iterator[Floats]:
        delta = view.scene.new_row()
        for exposure in view.exposures:
            yield at_known_vols(delta, view, exposure, [strike.entry_vol for strike in exposure.strikes])


@dataclass(frozen=True)
class FixedVol(Rule):
    vol: float

    def deltas(self, view: View) -> Iterator[Floats]:
        delta = view.scene.new_row()
        for exposure in view.exposures:
            yield at_known_vols(delta, view, exposure, [self.vol] * len(exposure.strikes))


@dataclass(frozen=True)
class WorldVol(Rule):
    """At the vol that drives the path just then, plus `vol_shift`."""

    vol_shift: float = 0.0

    def deltas(self, view: View) -> Iterator[Floats]:
        delta = view.scene.new_row()
        for exposure in view.exposures:
            vols = view.scene.current_vol(exposure.date)
            yield at_path_vols(delta, view, exposure, vols + self.vol_shift if self.vol_shift else vols)


def at_known_vols(delta: Floats, view: View, exposure: Exposure, vols: Sequence[float]) -> Floats:
    """`delta`, filled with Black's delta at a vol for each strike."""
    view.vols = list(vols)
    if not exposure.strikes:
        delta.fill(exposure.linear)
    for strike, vol in zip(exposure.strikes, vols, strict=True):
        deviation, first = vol * math.sqrt(strike.time_left.years), strike is exposure.strikes[0]
        _add(delta, view.scene.log_spot, strike.log_strike, strike.parcels, deviation, first, exposure.linear)
    return delta


def at_path_vols(delta: Floats, view: View, exposure: Exposure, vols: Floats) -> Floats:
    """`delta`, filled with Black's delta at a vol for each path."""
    view.vols, floored = [vols] * len(exposure.strikes), 0
    delta.fill(exposure.linear)
    for strike in exposure.strikes:
        floored = _add_at_vols(
            delta, view.scene.log_spot, vols, strike.log_strike, strike.parcels, strike.time_left.years
        )
    view.floored += floored  # the same paths at every strike
    return delta


@kernel
def _add(
    delta: Floats,
    log_spot: Floats,
    log_strike: float,
    parcels: float,
    deviation: float,
    first: bool,
    base: float,
) -> None:
    """The `first` strike adds to `base` rather than to `delta`, which saves a pass to fill it."""
    slope, d1_at_forward = 1 / deviation, deviation / 2 - log_strike / deviation
    for path in range(len(delta)):
        d1 = d1_at_forward + slope * log_spot[path]
        delta[path] = (base if first else delta[path]) + parcels * normal_cdf(d1)
    interleave_loops_above()


@kernel
def _add_at_vols(
    delta: Floats, log_spot: Floats, vols: Floats, log_strike: float, parcels: float, time_left: float
) -> int:
    floored = 0
    for path in range(len(delta)):
        floored += vols[path] < VOL_FLOOR
        deviation = larger(vols[path], VOL_FLOOR) * math.sqrt(time_left)
        delta[path] += parcels * normal_cdf((log_spot[path] - log_strike) / deviation + deviation / 2)
    return floored
