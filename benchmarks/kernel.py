"""The hedging kernel beside NumPy, scalar numba and pfhedge: one core, float64, one short call, 84 steps.

Contenders take turns, and each is given its best round. Every one must arrive at the kernel's standard
deviation of P&L, so that none can win by doing less.
"""

import importlib.util
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import kernel_baselines as baselines
import numpy as np
from kernel_baselines import MATURITY, STEPS, VOL

from compute.arrays import Floats
from compute.hedging.hedger import Hedge
from compute.hedging.rules import EntryVol
from compute.hedging.timeline import Timeline, local_variances
from compute.instruments.option import CALL, Option
from compute.instruments.position import Leg, Position
from compute.simulation.engine import Simulation, summarise
from compute.simulation.hedged import HedgedPosition
from compute.simulation.paths import World
from compute.simulation.worlds import Gbm, Heston, LocalVol
from compute.surface.market import Curve
from compute.surface.ssvi import surface_from_smile
from compute.time import CalendarTime

PATHS = 4 * baselines.BLOCK
ROUNDS = 25
KERNEL = "skewline"
TIMELINE = Timeline.even(1.0, Curve.flat(), CalendarTime(MATURITY), STEPS)


@dataclass(frozen=True)
class Timing:
    nanoseconds: float  # per path and step
    std: float


def kernel_std(world: World) -> float:
    call = Leg(Option(CALL, 1.0, TIMELINE.maturity), -1.0, VOL)
    position = HedgedPosition(Position((call,)), Hedge(EntryVol()), STEPS)
    simulation = Simulation(TIMELINE, world, (position,), PATHS, seed=1)
    return math.sqrt(summarise(simulation).moments.covariance[0, 0])


def contenders(world: World, walk: baselines.Walk) -> dict[str, Callable[[], float]]:
    runs: dict[str, Callable[[int], Floats]] = {
        "NumPy, tuned": partial(baselines.numpy_pnl, walk, baselines.TunedMaths()),
        "NumPy, library normals and cdf": partial(baselines.numpy_pnl, walk, baselines.LibraryMaths()),
    }
    if isinstance(world, Gbm):
        generator = np.random.Generator(np.random.SFC64(1))
        runs["numba, one path at a time"] = partial(baselines.scalar_numba_pnl, generator)
        if importlib.util.find_spec("pfhedge"):
            runs["pfhedge"] = baselines.pfhedge_pnl
    return {KERNEL: partial(kernel_std, world)} | {name: partial(_std, run) for name, run in runs.items()}


def race(runs: dict[str, Callable[[], float]]) -> dict[str, Timing]:
    stds = {name: run() for name, run in runs.items()}  # which also compiles
    for name, std in stds.items():
        if abs(std / stds[KERNEL] - 1) > 0.03:
            raise SystemExit(f"{name} gives a deviation of {std:.6f}, and the kernel {stds[KERNEL]:.6f}")
    best = dict.fromkeys(runs, math.inf)
    for _ in range(ROUNDS):
        for name, run in runs.items():
            start = time.process_time()
            run()
            best[name] = min(best[name], time.process_time() - start)
    return {name: Timing(1e9 * best[name] / (PATHS * STEPS), stds[name]) for name in runs}


def _std(run: Callable[[int], Floats]) -> float:
    return float(run(PATHS).std())


def main() -> None:
    surface = surface_from_smile(VOL, -0.6, 0.5, MATURITY, 0.05)
    heston = Heston(VOL, kappa=2.0, theta=VOL**2, vol_of_vol=0.5, rho=-0.7)
    worlds: dict[str, tuple[World, baselines.Walk]] = {
        "gbm": (Gbm(VOL), baselines.gbm_walk),
        "local_vol": (
            LocalVol(surface),
            partial(baselines.local_vol_walk, local_variances(surface, TIMELINE)),
        ),
        "heston": (heston, partial(baselines.heston_walk, heston)),
    }
    print("| World | Implementation | ns per path and step | Times the kernel's | Sd of P&L, % of spot |")
    print("|---|---|---:|---:|---:|")
    for model, (world, walk) in worlds.items():
        timings = race(contenders(world, walk))
        for name, timing in timings.items():
            ratio = timing.nanoseconds / timings[KERNEL].nanoseconds
            print(f"| {model} | {name} | {timing.nanoseconds:.2f} | {ratio:.1f} | {100 * timing.std:.3f} |")


if __name__ == "__main__":
    main()
