"""When to trade: from the delta that a rule asks for to the delta that is hedged."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from compute.arrays import Floats
from compute.hedging.rules.rule import View
from compute.vector.elementary import exp, log, normal_density
from compute.vector.precision import beside
from compute.vector.rows import kernel


class Trigger(ABC):
    """Subclasses are frozen dataclasses. They act on the view's dates only, and start with no hedge."""

    @abstractmethod
    def hedged(self, view: View, deltas: Iterator[Floats]) -> Iterator[Floats]:
        """The parcels that are hedged after trading on each date."""


@dataclass(frozen=True)
class OnClock(Trigger):
    def hedged(self, view: View, deltas: Iterator[Floats]) -> Iterator[Floats]:
        return deltas


@dataclass(frozen=True)
class OnMove(Trigger):
    """At the entry, and then whenever the spot is `move` or more, as a share, from its level at the last trade."""

    move: float

    def hedged(self, view: View, deltas: Iterator[Floats]) -> Iterator[Floats]:
        hedged, last_spot = view.scene.new_row(), view.scene.new_row()
        for exposure, delta in zip(view.exposures, deltas, strict=True):
            _after_move(
                hedged, delta, last_spot, view.scene.spot, math.exp(exposure.date.log_forward), self.move
            )
            yield hedged


@dataclass(frozen=True)
class OutsideBand(Trigger):
    """Back to the rule's delta, whenever the hedge is more than `band` shares from it."""

    band: float

    def hedged(self, view: View, deltas: Iterator[Floats]) -> Iterator[Floats]:
        hedged = view.scene.new_row()
        for exposure, delta in zip(view.exposures, deltas, strict=True):
            _outside_band(hedged, delta, self.band * exposure.date.parcels_per_share)
            yield hedged


@dataclass(frozen=True)
class WhalleyWilmott(Trigger):
    """To the nearer edge of a band of (1.5 exp(-r tau) cost S gamma^2 / risk_aversion)^(1/3) shares each way.

    Whalley and Wilmott (1997). Gamma is Black's at the entry vols, and `risk_aversion` is per index point.
    """

    cost: float
    risk_aversion: float

    def hedged(self, view: View, deltas: Iterator[Floats]) -> Iterator[Floats]:
        scene, timeline = view.scene, view.scene.timeline
        hedged, gamma = scene.new_row(), scene.new_row()
        # In parcels and relative spots, nothing here depends on the date.
        scale = 1.5 * self.cost * timeline.discount(timeline.maturity) / (self.risk_aversion * timeline.spot)
        for exposure, delta in zip(view.exposures, deltas, strict=True):
            gamma.fill(0.0)
            for strike in exposure.strikes:
                deviation = strike.entry_vol * math.sqrt(strike.time_left.years)
                _add_gamma(gamma, scene.log_spot, strike.log_strike, strike.parcels, deviation)
            _to_edge(hedged, delta, gamma, scene.spot, scale)
            yield hedged


TRIGGERS: dict[str, type[Trigger]] = {
    "clock": OnClock,
    "move": OnMove,
    "band": OutsideBand,
    "whalley_wilmott": WhalleyWilmott,
}


# Each test below is written so that a NaN in the delta is traded, and so found.


@kernel
def _after_move(
    hedged: Floats, delta: Floats, last_spot: Floats, spot: Floats, growth: float, move: float
) -> None:
    for path in range(len(hedged)):
        level = spot[path] * growth
        quiet = abs(level - last_spot[path]) < move * last_spot[path]
        hedged[path] = hedged[path] if quiet else delta[path]
        last_spot[path] = last_spot[path] if quiet else level


@kernel
def _outside_band(hedged: Floats, delta: Floats, band: float) -> None:
    for path in range(len(hedged)):
        hedged[path] = hedged[path] if abs(delta[path] - hedged[path]) <= band else delta[path]


@kernel
def _add_gamma(gamma: Floats, log_spot: Floats, log_strike: float, quantity: float, deviation: float) -> None:
    """Gamma here is the change in delta per unit of log spot."""
    slope = 1 / deviation
    for path in range(len(gamma)):
        gamma[path] += (
            quantity * slope * normal_density((log_spot[path] - log_strike) * slope + deviation / 2)
        )


@kernel
def _to_edge(hedged: Floats, delta: Floats, gamma: Floats, spot: Floats, scale: float) -> None:
    for path in range(len(hedged)):
        cube = scale * gamma[path] ** 2 / spot[path]
        band = exp(log(cube) * (1 / 3)) if cube > 1e-36 else beside(0.0, cube)
        gap = hedged[path] - delta[path]
        hedged[path] = hedged[path] if abs(gap) <= band else delta[path] + math.copysign(band, gap)
