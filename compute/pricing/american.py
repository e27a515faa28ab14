"""The worth of the right to exercise early."""

import numpy as np

from compute.arrays import Floats
from compute.jit import compiled


@compiled()
def early_exercise_premium(
    forwards: Floats, discounts: Floats, strikes: Floats, deviations: Floats, signs: Floats
) -> Floats:
    """American less European present value, for options of one expiry; `deviations` are vol * sqrt(T).

    `forwards` and `discounts` stand at evenly spaced times from today to expiry, one binomial step apart.
    The underlying is its forward times a lognormal martingale, so a dividend falls where the forwards drop.
    Both options are valued on the same tree, whose error then largely cancels.
    """
    steps = len(forwards) - 1
    premiums = np.empty(len(strikes))
    levels, american, european = np.empty(steps + 1), np.empty(steps + 1), np.empty(steps + 1)
    for option in range(len(strikes)):
        strike, sign = strikes[option], signs[option]
        up = np.exp(deviations[option] / np.sqrt(steps))
        rise = 1 / (1 + up)
        for node in range(steps + 1):
            levels[node] = up ** (2.0 * node - steps)
            payoff = discounts[steps] * max(sign * (forwards[steps] * levels[node] - strike), 0.0)
            american[node], european[node] = payoff, payoff
        for step in range(steps - 1, -1, -1):
            forward, discount = forwards[step], discounts[step]
            for node in range(step + 1):
                levels[node] *= up
                european[node] += rise * (european[node + 1] - european[node])
                held = american[node] + rise * (american[node + 1] - american[node])
                american[node] = max(held, discount * sign * (forward * levels[node] - strike))
        premiums[option] = american[0] - european[0]
    return premiums
