"""Bates's model: Heston's, with lognormal jumps whose mean is taken out of the drift."""

import math
from dataclasses import dataclass, replace

from compute.arrays import Floats
from compute.hedging.timeline import Date
from compute.simulation.paths import EVENT_STREAM, JUMP_STREAM, Paths
from compute.simulation.worlds.heston import Heston
from compute.vector.rows import kernel


@dataclass(frozen=True, kw_only=True)
class Bates(Heston):
    """Jumps come `jump_intensity` times a year, and move ln S by a normal of this mean and deviation."""

    jump_intensity: float
    jump_mean: float
    jump_std: float = 0.0

    def advance(self, paths: Paths, date: Date) -> None:
        expected = self.jump_intensity * date.step.years
        compensator = expected * math.expm1(self.jump_mean + self.jump_std**2 / 2)
        # Taken off on its own, it would be rounded the same way on every path and step.
        super().advance(paths, replace(date, excess_drift=date.excess_drift - compensator))
        uniforms = paths.draws.uniforms(date.index, EVENT_STREAM)
        normals = paths.draws.normals(date.index, JUMP_STREAM)
        _jump(paths.log_spot, uniforms, normals, expected, self.jump_mean, self.jump_std)


@kernel
def _jump(
    log_spot: Floats, uniforms: Floats, normals: Floats, expected: float, mean: float, std: float
) -> None:
    """Any number of jumps can fall in a step. Few paths have one, so this loop is left scalar."""
    chance_of_none = math.exp(-expected)
    for path in range(len(log_spot)):
        jumps, chance, rest = 0, chance_of_none, uniforms[path]
        while rest > chance > 0:
            rest -= chance
            jumps += 1
            chance *= expected / jumps
        if jumps:
            log_spot[path] += jumps * mean + math.sqrt(jumps) * std * normals[path]
