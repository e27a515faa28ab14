"""Simulated break-evens: the CPU time to a given standard error beside ba6108d's, and how often intervals cover.

One month, hedged daily. The time to an error is the time taken times the squared error. With `--coverage`, the truth
is exact in `gbm`; elsewhere it is a run of 500 times the paths, on another seed. With few paths `bates` has too
few jumps to fit their controls to, so it is also run with many.
"""

import sys
from functools import partial

import numpy as np
from kernel_release import SMILE, example_worlds, released_simulator, timed
from release import COMMIT

from compute.hedging.timeline import Timeline
from compute.simulation.break_even import Held, Rolled, SimulatedSmile
from compute.simulation.engine import Simulation, summarise
from compute.surface.market import Curve
from compute.time import CalendarTime
from compute.vector.precision import Precision

PATHS, ROUNDS = 2**17, 3
SEEDS, FEW_PATHS, MANY_PATHS = 200, 4096, 32_768
MONTH = CalendarTime(1 / 12)
WORLDS = example_worlds()
TIMELINES = {
    name: Timeline.even(1.0, Curve.flat(), MONTH, each.path_steps(MONTH, 21)) for name, each in WORLDS.items()
}
QUESTIONS = [(name, "held") for name in WORLDS] + [
    (name, "rolled") for name in WORLDS if WORLDS[name].moves_atm_vol
]


def break_even(model: str, method: str, paths: int, seed: int = 1) -> SimulatedSmile:
    world, timeline = WORLDS[model], TIMELINES[model]
    asked = Held(SMILE, 0.05) if method == "held" else Rolled(SMILE, 1.0)
    positions = asked.positions(world, timeline, 21)
    simulation = Simulation(timeline, world, positions, paths, seed, False, precision=Precision.SINGLE)
    return asked.estimate(summarise(simulation).moments, world, timeline)


def speed() -> None:
    print(f"| World | Method | {COMMIT}'s time a path over ours | To one error: vol | Skew | Convexity |")
    print("|---|---|---:|---:|---:|---:|")
    with released_simulator() as released:
        for question in QUESTIONS:
            runs = partial(timed, break_even, *question), partial(released, "break_even", *question)
            rounds = [[run(paths) for run in runs] for paths in (2, *[PATHS] * ROUNDS)][1:]
            ours, theirs = (min(laps, key=lambda lap: lap.seconds) for laps in zip(*rounds, strict=True))
            pace = theirs.seconds / ours.seconds
            gains = pace * (np.array(theirs.result) / ours.result.std_error[:3]) ** 2
            print("|", " | ".join([*question, *(f"{each:.1f}" for each in (pace, *gains))]), "|", flush=True)


def coverage() -> None:
    print(f"| World | Method | Paths | 95% intervals that cover, of {SEEDS}: vol | Skew | Convexity |")
    print("|---|---|---:|---:|---:|---:|")
    for question, paths in [*((each, FEW_PATHS) for each in QUESTIONS), (("bates", "held"), MANY_PATHS)]:
        exact = question[0] == "gbm"
        truth = [0.2, 0.0, 0.0] if exact else break_even(*question, 500 * paths, SEEDS).value[:3]
        found = [break_even(*question, paths, seed) for seed in range(SEEDS)]
        covered = np.mean(
            [np.abs(each.value[:3] - truth) < 1.96 * each.std_error[:3] for each in found], axis=0
        )
        shares = (f"{share:.1%}" for share in covered)
        print("|", " | ".join([*question, f"{paths:,}", *shares]), "|", flush=True)


if __name__ == "__main__":
    coverage() if "--coverage" in sys.argv else speed()
