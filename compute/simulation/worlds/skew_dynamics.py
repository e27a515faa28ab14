"""Sepp's single factor (5.1): the spot realises the ATM vol a, and da = beta S R + alpha C R^2 / (2a) + noise."""

import math
from dataclasses import dataclass

from compute.arrays import Floats
from compute.breakeven.smile import VOL_FLOOR
from compute.hedging.timeline import Date, at_least
from compute.simulation.paths import SPOT_STREAM, VOL_STREAM, Paths, World
from compute.time import DAY, CalendarTime
from compute.vector.elementary import exp, larger, smaller
from compute.vector.rows import kernel

# The vol has no pull towards a mean, and over years the convexity term would carry a few paths to infinity.
_VOL_CEILING = 5.0


@dataclass(frozen=True)
class SkewDynamics(World):
    """The smile keeps its `skew` S and `convexity` C.

    `noise` is the deviation of one day's unexplained da/a. Noise of a fixed size in vol would drive a calm
    market's vol into the floor within weeks.
    """

    vol: float
    skew: float
    convexity: float
    beta: float
    alpha: float = 0.0
    noise: float = 0.0

    moves_atm_vol = True

    def start(self, paths: Paths) -> None:
        paths.state.fill(self.vol)

    def advance(self, paths: Paths, date: Date) -> None:
        normals = paths.draws.normals(date.index, SPOT_STREAM), paths.draws.normals(date.index, VOL_STREAM)
        response = (
            self.beta * self.skew,
            self.alpha * self.convexity,
            self.noise * math.sqrt(date.step.years / DAY),
        )
        paths.floored += _step(
            paths.log_spot, paths.state, *normals, *response, date.step.years, date.excess_drift
        )

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        return at_least(maturity.years / DAY, hedge_steps)


@kernel
def _step(
    log_spot: Floats,
    vol: Floats,
    spot_normals: Floats,
    vol_normals: Floats,
    slope: float,
    curvature: float,
    noise: float,
    dt: float,
    drift: float,
) -> int:
    """Returns how many vols were held to a limit."""
    limited = 0
    for path in range(len(log_spot)):
        a = vol[path]
        deviation = a * math.sqrt(dt)
        log_return = drift + deviation * (spot_normals[path] - deviation / 2)
        log_spot[path] += log_return
        move = exp(log_return) - 1
        a += slope * move + curvature * move**2 / (2 * a) + noise * a * vol_normals[path]
        limited += (a < VOL_FLOOR) | (a > _VOL_CEILING)
        vol[path] = smaller(larger(a, VOL_FLOOR), _VOL_CEILING)
    return limited
