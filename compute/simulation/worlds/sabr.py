"""Lognormal SABR: dS/S = a dW and da/a = vol_of_vol dZ, with correlation rho."""

import math
from dataclasses import dataclass

from compute.arrays import Floats
from compute.hedging.timeline import Date, Timeline, at_least
from compute.simulation.paths import SPOT_STREAM, VOL_STREAM, Paths, World
from compute.time import CalendarTime
from compute.vector.elementary import exp
from compute.vector.hints import interleave_loops_above
from compute.vector.rows import kernel

# The vol's step is exact. The spot's holds the vol still, and so misses one part in this many of the skew.
_LEAST_STEPS = 252


@dataclass(frozen=True)
class Sabr(World):
    vol: float
    vol_of_vol: float
    rho: float

    moves_atm_vol = True

    def start(self, paths: Paths) -> None:
        paths.state.fill(self.vol)

    def advance(self, paths: Paths, date: Date) -> None:
        normals = paths.draws.normals(date.index, SPOT_STREAM), paths.draws.normals(date.index, VOL_STREAM)
        _step(
            paths.log_spot,
            paths.state,
            *normals,
            self.vol_of_vol,
            self.rho,
            date.step.years,
            date.excess_drift,
        )

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        return at_least(_LEAST_STEPS, hedge_steps)

    def suits_single(self, timeline: Timeline) -> bool:
        """Not where the vol wanders over many orders of magnitude."""
        return self.vol_of_vol * math.sqrt(timeline.maturity.years) <= 2


@kernel
def _step(
    log_spot: Floats,
    vol: Floats,
    spot_normals: Floats,
    vol_normals: Floats,
    vol_of_vol: float,
    rho: float,
    dt: float,
    drift: float,
) -> None:
    vol_deviation = vol_of_vol * math.sqrt(dt)
    for path in range(len(log_spot)):
        deviation = vol[path] * math.sqrt(dt)
        log_spot[path] += drift + deviation * (spot_normals[path] - deviation / 2)
        shock = rho * spot_normals[path] + math.sqrt(1 - rho**2) * vol_normals[path]
        vol[path] *= exp(vol_deviation * (shock - vol_deviation / 2))
    interleave_loops_above()
