"""Bates's model: Heston's, with lognormal jumps whose mean is taken out of the drift."""

import math
from dataclasses import dataclass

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
        super().advance(paths, date)
        uniforms = paths.draws.uniforms(date.index, EVENT_STREAM)
        normals = paths.draws.normals(date.index, JUMP_STREAM)
        _jump(
            paths.log_spot,
            uniforms,
            normals,
            self.jump_intensity * date.step.years,
            self.jump_mean,
            self.jump_std,
        )


@kernel
def _jump(
    log_spot: Floats, uniforms: Floats, normals: Floats, expected: float, mean: float, std: float
) -> None:
    """Any number of jumps can fall in a step. Few paths have one, so this loop is left scalar."""
    compensator = expected * math.expm1(mean + std**2 / 2)
    chance_of_none = math.exp(-expected)
    for path in range(len(log_spot)):
        jumps, chance, rest = 0, chance_of_none, uniforms[path]
        while rest > chance > 0:
            rest -= chance
            jumps += 1
            chance *= expected / jumps
        if jumps:
            log_spot[path] += jumps * mean + math.sqrt(jumps) * std * normals[path]
        log_spot[path] -= compensator
