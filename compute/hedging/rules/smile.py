"""Sepp's smile deltas (3.3, 5.9): Black's at the strike's implied vol, plus vega times that vol's expected move."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from compute.arrays import Floats, Real
from compute.hedging.exposure import Exposure
from compute.hedging.rules.rule import Rule, View
from compute.vector.elementary import normal_cdf, normal_density
from compute.vector.rows import inlined, kernel


def _vol_per_return(lambda_: Real, q: Real, atm_skew: Real, slope: Real) -> Real:
    return (lambda_ - 1) * atm_skew - q * (slope - atm_skew)


_on_each_path = inlined(_vol_per_return)


@dataclass(frozen=True)
class SmileDelta(Rule):
    """The ATM vol moves by `lambda_` S R, and a strike slides along the share `q` of the smile's curvature.

    By default the whole smile moves with the spot.
    """

    lambda_: Real = 0.0
    q: float = 1.0

    needs = "smile"

    def vol_per_return(self, atm_skew: Real, slope: Real) -> Real:
        """The expected change in the vol of a strike at which the smile has `slope`, per unit of return."""
        return _vol_per_return(self.lambda_, self.q, atm_skew, slope)

    def deltas(self, view: View) -> Iterator[Floats]:
        delta = view.scene.new_row()
        return (self.fill(delta, view, exposure) for exposure in view.exposures)

    def fill(self, delta: Floats, view: View, exposure: Exposure) -> Floats:
        delta.fill(exposure.linear)
        view.vols = []
        for strike in exposure.strikes:
            smile = view.scene.strike_vols(exposure.date, strike)
            response = float(self.lambda_), float(self.q), smile.atm_skew
            option = strike.log_strike, strike.parcels, math.sqrt(strike.time_left.years)
            _add(delta, view.scene.log_spot, smile.vols, smile.slopes, *response, *option)
            view.vols.append(smile.vols)
            view.floored += smile.floored
        return delta


STICKY_STRIKE = SmileDelta(lambda_=1.0, q=0.0)


@dataclass(frozen=True)
class StickyStrike(Rule):
    """Black's delta at the strike's implied vol of the day."""

    needs = "smile"

    def deltas(self, view: View) -> Iterator[Floats]:
        return STICKY_STRIKE.deltas(view)


@dataclass(frozen=True)
class MinVariance(Rule):
    """For an ATM vol that moves by `beta` times the skew times the return; by default, as the scene has fitted."""

    beta: float | None = None

    needs = "smile"

    def deltas(self, view: View) -> Iterator[Floats]:
        delta = view.scene.new_row()
        for exposure in view.exposures:
            beta = view.scene.beta(exposure.date) if self.beta is None else self.beta
            view.fell_back = beta is None
            yield (STICKY_STRIKE if beta is None else SmileDelta(beta, q=0.0)).fill(delta, view, exposure)


@kernel
def _add(
    delta: Floats,
    log_spot: Floats,
    vols: Floats,
    slopes: Floats,
    lambda_: float,
    q: float,
    atm_skew: float,
    log_strike: float,
    parcels: float,
    root_time: float,
) -> None:
    """A floored vol, whose slope is NaN, does not move with the spot."""
    for path in range(len(delta)):
        slope, deviation = slopes[path], vols[path] * root_time
        response = _on_each_path(lambda_, q, atm_skew, slope) if slope == slope else 0.0
        d1 = (log_spot[path] - log_strike) / deviation + deviation / 2
        delta[path] += parcels * (normal_cdf(d1) + normal_density(d1) * root_time * response)
