"""The hedging kernel beside its own double precision, release ba6108d, NumPy, scalar numba and pfhedge.

One core, one short call, 84 steps. Contenders take turns, and each is given its best round in CPU time. Every one
must arrive at the kernel's standard deviation of P&L, so that none can win by doing less.
"""

import importlib.util
import math
from collections.abc import Callable
from functools import partial

import kernel_baselines as baselines
import numpy as np
from kernel_baselines import MATURITY, STEPS, VOL
from kernel_release import Lap, released_simulator, timed
from release import COMMIT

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
from compute.vector.precision import Precision

PATHS = 8 * baselines.BLOCK
ROUNDS = 12
KERNEL = "skewline, single"
TIMELINE = Timeline.even(1.0, Curve.flat(), CalendarTime(MATURITY), STEPS)


def kernel_std(world: World, precision: Precision) -> float:
    call = Leg(Option(CALL, 1.0, TIMELINE.maturity), -1.0, VOL)
    position = HedgedPosition(Position((call,)), Hedge(EntryVol()), STEPS)
    simulation = Simulation(TIMELINE, world, (position,), PATHS, seed=1, precision=precision)
    return math.sqrt(summarise(simulation).moments.covariance[0, 0])


def rivals(world: World, walk: baselines.Walk) -> dict[str, Callable[[], Lap]]:
    runs: dict[str, Callable[[int], Floats]] = {
        "NumPy, tuned": partial(baselines.numpy_pnl, walk, baselines.TunedMaths()),
        "NumPy, library normals and cdf": partial(baselines.numpy_pnl, walk, baselines.LibraryMaths()),
    }
    if isinstance(world, Gbm):
        generator = np.random.Generator(np.random.SFC64(1))
        runs["numba, one path at a time"] = partial(baselines.scalar_numba_pnl, generator)
        if importlib.util.find_spec("pfhedge"):
            runs["pfhedge"] = baselines.pfhedge_pnl
    return {name: partial(timed, _std, run) for name, run in runs.items()}


def race(runs: dict[str, Callable[[], Lap]]) -> dict[str, Lap]:
    stds = {name: run().result for name, run in runs.items()}  # which also compiles
    for name, std in stds.items():
        if abs(std / stds[KERNEL] - 1) > 0.03:
            raise SystemExit(f"{name} gives a deviation of {std:.6f}, and the kernel {stds[KERNEL]:.6f}")
    rounds = [{name: run() for name, run in runs.items()} for _ in range(ROUNDS)]
    return {name: min(laps[name] for laps in rounds) for name in runs}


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
    with released_simulator() as released:
        for model, (world, walk) in worlds.items():
            ours = {f"skewline, {each}": partial(timed, kernel_std, world, each) for each in Precision}
            laps = race(ours | {COMMIT: partial(released, "hedge", model, PATHS)} | rivals(world, walk))
            for name, lap in laps.items():
                nanoseconds, ratio = 1e9 * lap.seconds / (PATHS * STEPS), lap.seconds / laps[KERNEL].seconds
                print(f"| {model} | {name} | {nanoseconds:.2f} | {ratio:.2f} | {100 * lap.result:.3f} |")


if __name__ == "__main__":
    main()
