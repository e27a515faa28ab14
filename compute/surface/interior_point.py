"""A banded quadratic programme, solved by Mehrotra's method (Nocedal and Wright, 2006, section 16.6):

    minimise  c' H c / 2 + sum of weight |A c - y|    such that  G c + room >= 0

With absolute misses, a point is met exactly unless a constraint is in its way. Each step is one banded
Cholesky factorisation, which is what lets ten years of grids be fitted in under a minute.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dsbmv
from scipy.linalg.lapack import dpbtrf, dpbtrs

from compute.arrays import Floats
from compute.surface.sparse_rows import SparseRows

_MAX_STEPS = 60
_TO_BOUNDARY = 0.99
_FIRST_GAP, _LAST_GAP = 1.0, 2e-4  # the mean product of a slack and its multiplier
_EXACT = 1e7  # times its weight, the weight on a squared miss that stands for passing through a point


@dataclass(frozen=True, eq=False)
class BandedProgramme:
    """`roughness` is H as the lower band that LAPACK takes, `points` is A, `wanted` is y and `limits` is G."""

    roughness: Floats
    points: SparseRows
    wanted: Floats
    weights: Floats
    limits: SparseRows
    room: Floats

    def solve(self) -> Floats:
        stiffness = _EXACT * self.weights
        solve = self._solver((self.points, stiffness))
        through = solve(self.points.transposed_times(stiffness * self.wanted))
        return through if np.all(self.limits.times(through) + self.room >= 0) else self._constrained()

    def _constrained(self) -> Floats:
        """The slacks are each point's miss upwards, then each downwards, then the room in each limit."""
        least, room = _FIRST_GAP / self.weights, np.maximum(self.room, 0.1)
        slacks = np.concatenate(
            [np.maximum(-self.wanted, 0) + least, np.maximum(self.wanted, 0) + least, room]
        )
        duals = np.concatenate([self.weights, self.weights, _FIRST_GAP / room])
        solution = np.zeros(self.roughness.shape[1])
        for _ in range(_MAX_STEPS):
            gap = slacks @ duals / len(slacks)
            if gap < _LAST_GAP and np.all(self.limits.times(solution) + self.room >= 0):
                return solution
            direction = self._newton(solution, slacks, duals)
            _, slack_step, dual_step = direction(np.zeros(len(slacks)))
            slack_step, dual_step = (
                _reach(slacks, slack_step) * slack_step,
                _reach(duals, dual_step) * dual_step,
            )
            reached = (slacks + slack_step) @ (duals + dual_step) / len(slacks)
            step, slack_step, dual_step = direction(
                max(reached**3 / gap**2, _LAST_GAP / 10) - slack_step * dual_step
            )
            length = _TO_BOUNDARY * _reach(slacks, slack_step)
            solution, slacks = solution + length * step, slacks + length * slack_step
            duals = duals + _TO_BOUNDARY * _reach(duals, dual_step) * dual_step
        raise np.linalg.LinAlgError("the interior-point steps did not converge")

    def _newton(
        self, solution: Floats, slacks: Floats, duals: Floats
    ) -> Callable[[Floats], tuple[Floats, Floats, Floats]]:
        """The steps in the solution, slacks and duals that aim at given products of slack and dual."""
        count, points, limits = len(self.wanted), self.points, self.limits
        up, down, rest = slice(count), slice(count, 2 * count), slice(2 * count, None)
        give = slacks / duals
        stiffness, firmness = 1 / (give[up] + give[down]), 1 / give[rest]
        solve = self._solver((points, stiffness), (limits, firmness))
        slope = dsbmv(len(self.roughness) - 1, 1.0, self.roughness, solution, lower=1)
        miss, pull = points.times(solution) - self.wanted, (duals[down] - duals[up]) / 2
        room = limits.times(solution) + self.room

        def direction(products: Floats) -> tuple[Floats, Floats, Floats]:
            aims = products / duals
            left, short = miss - aims[up] + aims[down], aims[rest] - room
            push = limits.transposed_times(firmness * short + duals[rest])
            step = solve(push - slope - points.transposed_times(pull + stiffness * left))
            more = stiffness * (left + points.times(step))
            dual_step = np.concatenate([-more, more, firmness * (short - limits.times(step))])
            return step, aims - slacks - give * dual_step, dual_step

        return direction

    def _solver(self, *squares: tuple[SparseRows, Floats]) -> Callable[[Floats], Floats]:
        """Multiplication by the inverse of H plus the weighted square of each matrix."""
        band = self.roughness.copy(order="F")
        for rows, weights in squares:
            rows.add_square(band, weights)
        factor, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("the cost is not convex in a step")
        return lambda vector: dpbtrs(factor, vector, lower=1)[0]


def _reach(values: Floats, step: Floats) -> float:
    """The share of `step` that keeps `values` positive."""
    return 1 / max(1.0, -float((step / values).min()))
