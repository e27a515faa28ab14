"""Dupire's local vol, read from a grid of the variance that each step carries."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from compute.arrays import Floats
from compute.hedging.timeline import Date, Timeline, at_least, local_variances
from compute.simulation.paths import SPOT_STREAM, Paths, World
from compute.surface.surface import Surface
from compute.time import CalendarTime
from compute.vector.bits import I32
from compute.vector.hints import interleave_wide_loops_above, promise_no_overlap
from compute.vector.lookup import interpolate, look_up
from compute.vector.precision import Precision
from compute.vector.rows import kernel

# An Euler step misses the skew that builds up within it, so the smile's error falls as one over the steps.
_LEAST_STEPS, _ENOUGH_STEPS, _STEPS_A_YEAR = 252, 1008, 4032


@dataclass(frozen=True)
class LocalVol(World):
    surface: Surface

    def start(self, paths: Paths) -> None:
        """There is no state to set."""

    def advance(self, paths: Paths, date: Date) -> None:
        normals = paths.draws.normals(date.index, SPOT_STREAM)
        grid = _slices(self.surface, paths.timeline, paths.precision)[date.index]
        paths.floored += _step(paths.log_spot, normals, *grid, date.step.years, date.excess_drift)

    def current_vol(self, paths: Paths, date: Date) -> Floats:
        look_up(
            paths.state, paths.log_spot, *_slices(self.surface, paths.timeline, paths.precision)[date.index]
        )
        return np.sqrt(paths.state, out=paths.state)

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        return at_least(min(max(_STEPS_A_YEAR * maturity.years, _LEAST_STEPS), _ENOUGH_STEPS), hedge_steps)


@lru_cache(maxsize=4)
def _slices(surface: Surface, timeline: Timeline, precision: Precision) -> list[tuple[Floats, float, float]]:
    """For each step: its variances, and where their axis starts and how it is spaced."""
    grid = local_variances(surface, timeline)
    variances = grid.variance.astype(precision.dtype, order="C", copy=False)
    return list(zip(variances, grid.low.tolist(), grid.spacing.tolist(), strict=True))


@kernel
def _step(
    log_spot: Floats, normals: Floats, variances: Floats, low: float, spacing: float, dt: float, drift: float
) -> int:
    """Returns how many paths lay beyond the grid, where the variance at its edge holds."""
    promise_no_overlap()
    per_unit, beyond = 1 / spacing, I32(0)
    for path in range(len(log_spot)):
        place = (log_spot[path] - low) * per_unit
        beyond = I32(beyond + ((place < 0) | (place > len(variances) - 1)))
        variance = interpolate(variances, place) * dt
        log_spot[path] += drift - variance / 2 + math.sqrt(variance) * normals[path]
    interleave_wide_loops_above()
    return beyond
