"""Geometric Brownian motion with a constant vol or a schedule of vols. Steps of any size are exact."""

import math
from dataclasses import dataclass

from compute.arrays import Floats
from compute.hedging.timeline import Date
from compute.simulation.paths import SPOT_STREAM, Paths, World
from compute.vector.elementary import exp
from compute.vector.hints import interleave_loops_above, promise_no_overlap
from compute.vector.rows import kernel

# A switch this close to a date, in years, is at that date: schedules are typed with a few digits.
_SAME_TIME = 1e-6


@dataclass(frozen=True)
class VolSwitch:
    start: float  # years from the entry
    vol: float


@dataclass(frozen=True)
class Gbm(World):
    """`vol` holds until the first switch of `schedule`, which is in order of time."""

    vol: float
    schedule: tuple[VolSwitch, ...] = ()

    @property
    def sets_spot(self) -> bool:
        """A subclass that adds a move of its own would leave it behind."""
        return type(self).advance is Gbm.advance

    def start(self, paths: Paths) -> None:
        """There is no state to set."""

    def advance(self, paths: Paths, date: Date) -> None:
        variance, level = self.vol**2 * date.step.years, self.vol
        for switch in self.schedule:
            overlap = min(max(date.time.years + date.step.years - switch.start, 0.0), date.step.years)
            variance += (switch.vol**2 - level**2) * overlap
            level = switch.vol
        lognormal_step(paths, date, variance)

    def current_vol(self, paths: Paths, date: Date) -> Floats:
        begun = [switch.vol for switch in self.schedule if switch.start <= date.time.years + _SAME_TIME]
        paths.state.fill(begun[-1] if begun else self.vol)
        return paths.state


def lognormal_step(paths: Paths, date: Date, total_variance: float) -> None:
    """One step in which every path has the same variance."""
    normals = paths.draws.normals(date.index, SPOT_STREAM)
    mean = date.excess_drift - total_variance / 2
    _step(paths.log_spot, paths.spot, normals, mean, math.sqrt(total_variance))


@kernel
def _step(log_spot: Floats, spot: Floats, normals: Floats, mean: float, deviation: float) -> None:
    promise_no_overlap()
    for path in range(len(log_spot)):
        log_spot[path] += mean + deviation * normals[path]
        spot[path] = exp(log_spot[path])
    interleave_loops_above()
