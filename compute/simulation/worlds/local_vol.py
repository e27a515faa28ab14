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
from compute.vector.hints import promise_no_overlap
from compute.vector.lookup import between, bracket, look_up
from compute.vector.precision import Precision
from compute.vector.rows import TILE, kernel, new_tile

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
    pairs, shares, beyond = new_tile(variances[0]), new_tile(log_spot[0]), 0
    for start in range(0, len(log_spot), TILE):
        tile, shocks = log_spot[start : start + TILE], normals[start : start + TILE]
        beyond += bracket(pairs, shares, tile, variances, low, spacing)
        for path in range(len(tile)):
            variance = between(pairs, shares, path) * dt
            tile[path] += drift - variance / 2 + math.sqrt(variance) * shocks[path]
    return beyond
