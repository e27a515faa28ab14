"""The simulator of release ba6108d, in a process of its own that answers one timed question at a time.

This file is also that process's program, so `_serve` is written against the release's modules.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "ba6108d"


class Lap(NamedTuple):
    seconds: float  # of CPU
    result: Any


def timed(run: Callable[..., Any], *arguments: Any) -> Lap:
    start = time.process_time()
    result = run(*arguments)
    return Lap(time.process_time() - start, result)


@contextmanager
def released_simulator() -> Iterator[Callable[..., Lap]]:
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.check_output(
            ["git", "archive", RELEASE, "compute"], cwd=Path(__file__).parents[1]
        )
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(
            [sys.executable, __file__], env=os.environ | {"PYTHONPATH": tree}, **pipes
        ) as server:

            def ask(*question: Any) -> Lap:
                print(json.dumps(question), file=server.stdin, flush=True)
                return Lap(*json.loads(server.stdout.readline()))

            yield ask


def _serve() -> None:
    from compute.simulation.clock import Clock
    from compute.simulation.engine import Simulation, summarise
    from compute.simulation.options import HedgedOptions
    from compute.simulation.rules import Implied
    from compute.simulation.rules.rule import Leg
    from compute.simulation.worlds import Gbm, Heston, LocalVol
    from compute.surface.market import Curve
    from compute.surface.ssvi import surface_from_smile

    worlds = {
        "gbm": Gbm(0.2),
        "local_vol": LocalVol(surface_from_smile(0.2, -0.6, 0.5, 1 / 12, 0.05)),
        "heston": Heston(0.2, kappa=2.0, theta=0.04, vol_of_vol=0.5, rho=-0.7),
    }
    clock = Clock(1.0, Curve.flat(), 1 / 12, 84)

    def hedge(model: str, paths: int) -> float:
        call = HedgedOptions((Leg(1.0, 1.0, -1.0, 0.2),), Implied(), clock.steps)
        return math.sqrt(
            summarise(Simulation(clock, worlds[model], (call,), paths, seed=1)).moments.covariance[0, 0]
        )

    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(timed({"hedge": hedge}[name], *arguments)), flush=True)


if __name__ == "__main__":
    _serve()
