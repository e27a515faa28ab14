"""Bates's model: Heston's, with lognormal jumps whose mean is taken out of the drift."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import pdtr

from compute.arrays import Floats, Ints
from compute.hedging.timeline import Date
from compute.simulation.paths import EVENT_STREAM, JUMP_STREAM, Paths
from compute.simulation.worlds.heston import Heston


@dataclass(frozen=True)
class Jumps:
    """Those of one step, on the paths that have any."""

    paths: Ints
    counts: Ints
    total: Floats  # their move of ln S
    one: Floats  # the move that the same luck would give a single jump


@dataclass(frozen=True, kw_only=True)
class Bates(Heston):
    """Jumps come `jump_intensity` times a year, and move ln S by a normal of this mean and deviation."""

    jump_intensity: float
    jump_mean: float
    jump_std: float = 0.0

    @property
    def log_jump_growth(self) -> float:
        """The log of the mean factor by which one jump multiplies the spot."""
        return self.jump_mean + self.jump_std**2 / 2

    def advance(self, paths: Paths, date: Date) -> None:
        compensator = self.jump_intensity * date.step.years * math.expm1(self.log_jump_growth)
        # Taken off on its own, it would be rounded the same way on every path and step.
        super().advance(paths, replace(date, excess_drift=date.excess_drift - compensator))
        jumps = self.jumps(paths, date)
        paths.log_spot[jumps.paths] += jumps.total

    def jumps(self, paths: Paths, date: Date) -> Jumps:
        """In the step from `date`, before or just after it is taken."""
        expected = self.jump_intensity * date.step.years
        at_most = pdtr(np.arange(expected + 10 * math.sqrt(expected) + 10), expected)  # Poisson's cdf
        uniforms = paths.draws.uniforms(date.index, EVENT_STREAM)
        jumped = np.flatnonzero(uniforms > at_most[0])
        counts = at_most.searchsorted(uniforms[jumped])
        luck = self.jump_std * paths.draws.normals(date.index, JUMP_STREAM)[jumped]
        return Jumps(jumped, counts, counts * self.jump_mean + np.sqrt(counts) * luck, self.jump_mean + luck)
