"""The simulator of release ba6108d, in a process of its own that answers one timed question at a time.

This file is also that process's program, so `_serve` is written against the release's modules.
"""

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from release import environment, released_tree

from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile
from compute.simulation.worlds import WORLDS
from compute.surface.ssvi import surface_from_smile

SMILE = Smile(0.2, -0.6, 0.5)


def example_worlds() -> dict[str, Any]:
    """Built from whichever code this process runs. The replayed days are synthetic, with fat tails."""
    random, level = np.random.default_rng(1), np.full(1000, 0.2)
    returns = 0.0105 * random.standard_t(6, len(level))
    later = level * np.exp(-4.5 * returns + 0.03 * random.standard_normal(len(level)))
    moves = DailyMoves(
        np.zeros(len(level), "datetime64[D]"), returns, level, level, level, later, level, level
    )
    return {
        "gbm": WORLDS["gbm"](0.2),
        "local_vol": WORLDS["local_vol"](surface_from_smile(0.2, -0.6, 0.5, 1 / 12, 0.05)),
        "heston": WORLDS["heston"](0.2, 2.0, 0.04, 0.5, -0.7),
        "bates": WORLDS["bates"](0.2, 2.0, 0.04, 0.5, -0.7, jump_intensity=0.5, jump_mean=-0.1, jump_std=0.1),
        "sabr": WORLDS["sabr"](0.2, 1.5, -0.7),
        "skew_dynamics": WORLDS["skew_dynamics"](0.2, -0.6, 0.5, beta=1.5, noise=0.03),
        "bootstrap": WORLDS["bootstrap"](0.2, moves),
    }


class Lap(NamedTuple):
    seconds: float  # of CPU
    result: Any


def timed(run: Callable[..., Any], *arguments: Any) -> Lap:
    start = time.process_time()
    result = run(*arguments)
    return Lap(time.process_time() - start, result)


@contextmanager
def released_simulator() -> Iterator[Callable[..., Lap]]:
    with released_tree() as tree:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, __file__], env=environment(tree), **pipes) as server:

            def ask(*question: Any) -> Lap:
                print(json.dumps(question), file=server.stdin, flush=True)
                return Lap(*json.loads(server.stdout.readline()))

            yield ask


def _serve() -> None:
    from compute.simulation.break_even import Held, Rolled
    from compute.simulation.clock import Clock
    from compute.simulation.engine import Simulation, summarise
    from compute.simulation.options import HedgedOptions
    from compute.simulation.rules import Implied
    from compute.simulation.rules.rule import Leg
    from compute.surface.market import Curve

    worlds = example_worlds()
    daily = {
        name: Clock(1.0, Curve.flat(), 1 / 12, world.path_steps(1 / 12, 21)) for name, world in worlds.items()
    }
    clock = Clock(1.0, Curve.flat(), 1 / 12, 84)

    def hedge(model: str, paths: int) -> float:
        call = HedgedOptions((Leg(1.0, 1.0, -1.0, 0.2),), Implied(), clock.steps)
        return math.sqrt(
            summarise(Simulation(clock, worlds[model], (call,), paths, seed=1)).moments.covariance[0, 0]
        )

    def break_even(model: str, method: str, paths: int) -> list[float]:
        world, clock = worlds[model], daily[model]
        asked = Held(SMILE, 0.05) if method == "held" else Rolled(SMILE, 1.0)
        simulation = Simulation(clock, world, asked.positions(21), paths, 1, distributions=False)
        return asked.estimate(summarise(simulation).moments, clock).std_error[:3].tolist()

    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(timed({"hedge": hedge, "break_even": break_even}[name], *arguments)), flush=True)


if __name__ == "__main__":
    _serve()
