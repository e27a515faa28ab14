"""Least squares along a chain of expiries, in time linear in their number.

Period j has a step d_j in its parameters, and leaves a state a_j = carry_j a_(j-1) + effect_j d_j. The
cost is quadratic in each state, in each step, and in each two neighbouring steps. That is the
linear-quadratic regulator, which Riccati's backward recursion solves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from compute.arrays import Floats


@dataclass(frozen=True, eq=False)
class Transition:
    carry: Floats
    effect: Floats


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The sum over periods of x_j' hessian[j] x_j / 2 + gradient[j]' x_j"""

    hessian: Floats
    gradient: Floats


def best_steps(
    transitions: Sequence[Transition], state_costs: Quadratic, step_costs: Quadratic, couplings: Floats
) -> tuple[Floats, Floats]:
    """The steps and states of least total cost, which includes d_j' couplings[j] d_(j-1)."""
    states, steps = transitions[0].effect.shape
    size = states + steps
    # The cost still to come, in (a, d, 1).
    future = np.zeros((size, size + 1))
    pull, policies = np.empty((steps, size + 1)), []
    for period, move in reversed(list(enumerate(transitions))):
        future[:states, :states] += state_costs.hessian[period]
        future[:states, size] += state_costs.gradient[period]
        future[states:, states:size] += step_costs.hessian[period]
        future[states:, size] += step_costs.gradient[period]
        pulled = move.effect.T @ future[:states] + future[states:]
        factor, failed = dpotrf(pulled[:, :states] @ move.effect + pulled[:, states:size], lower=1)
        if failed:
            raise np.linalg.LinAlgError("the cost is not convex in a step")
        # At this size, multiplying by the inverse of the factor is much quicker than solving with it.
        inverse, _ = dtrtri(factor, lower=1, overwrite_c=1)
        pull[:, :states] = pulled[:, :states] @ move.carry
        pull[:, states:size], pull[:, size] = couplings[period], pulled[:, size]
        scaled = inverse @ pull
        policies.append((inverse, scaled))
        carried = move.carry.T @ future[:states, :states] @ move.carry
        gradient = future[:states, size] @ move.carry
        future = (-scaled[:, :size].T) @ scaled
        future[:states, :states] += (carried + carried.T) / 2
        future[:states, size] += gradient

    path = np.zeros((len(transitions) + 1, size + 1))
    path[:, size] = 1.0
    for before, now, move, (inverse, scaled) in zip(
        path, path[1:], transitions, reversed(policies), strict=False
    ):
        now[states:size] = -(scaled @ before) @ inverse
        now[:states] = move.carry @ before[:states] + move.effect @ now[states:size]
    return path[1:, states:size], path[1:, :states]
