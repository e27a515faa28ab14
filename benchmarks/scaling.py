"""How sweeps scale on the embedded cluster: in workers, in paths and in scenarios.

Each sweep gets a new store and a new cluster. The clock runs from reading the spec to having its tables,
once the workers are up and have loaded the kernels. Sweeps take turns, and each is given its best round.
 `--scale 0.05` is a quick check that it all works.
"""

import argparse
import os
import resource
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from compute.simulation.engine import summarise
from pipeline.runtime.context import Context
from pipeline.runtime.dask_fanout import dask_fanout
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.simulation import shards
from pipeline.studies.simulation import stage as sweep
from pipeline.tables.schema import Results

PATHS = 100_000_000
SCENARIOS = 5_000
MEGABYTE = 1e6
ROUNDS = 3


@dataclass(frozen=True)
class Measured:
    seconds: float
    simulating: float  # seconds inside the simulator, summed over the workers
    worker_peak: float  # bytes, of the hungriest worker
    client: float  # bytes, at the end
    results: Results


def spec(paths: int, steps: int = 84, vols: Any = 0.2, strikes: Any = 100.0) -> dict[str, Any]:
    return {
        "paths": paths,
        "break_even_paths": 0,
        "market": {"atm_vol": 0.2, "rate": 0.05},
        "world": {"model": "gbm", "vol": vols},
        "position": {"structure": "call", "side": "short", "maturity": "1M", "strike": strikes},
        "hedge": {"steps": steps},
    }


def plan(document: dict[str, Any], folder: str = "no-store") -> sweep.SweepPlan:
    return sweep.plan(document, "benchmark", Store.at(folder), Settings())


def start_stopwatch() -> None:
    """On a worker: load the kernels, then time every call of the simulator."""
    summarise(plan(spec(paths=2)).case_set.jobs[0].simulation)
    laps: list[float] = []

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        summary = summarise(*arguments)
        laps.append(time.perf_counter() - start)
        return summary

    vars(shards).update(summarise=timed, laps=laps)


def peak_memory() -> int:
    """Linux's `ru_maxrss` starts from the parent's size, so there the kernel's own high-water mark is read."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def measure(document: dict[str, Any], workers: int) -> Measured:
    settings = Settings(workers=workers)
    with tempfile.TemporaryDirectory() as folder, dask_fanout(settings) as fanout:
        fanout.on_each_worker(start_stopwatch)
        start = time.perf_counter()
        results = sweep.run(Context(Store.at(folder).create(), settings, fanout), plan(document, folder))
        seconds = time.perf_counter() - start
        worker_peak = max(fanout.on_each_worker(peak_memory).values())
        simulating = sum(fanout.on_each_worker(lambda: sum(vars(shards)["laps"])).values())
        return Measured(seconds, simulating, worker_peak, psutil.Process().memory_info().rss, results)


def best_of(sweeps: list[tuple[dict[str, Any], int]]) -> list[Measured]:
    rounds = [[measure(*each) for each in sweeps] for _ in range(ROUNDS)]
    return [min(tries, key=lambda each: each.seconds) for tries in zip(*rounds, strict=True)]


def workers_and_paths(paths: int) -> None:
    cores = os.cpu_count() or 1
    counts = sorted({1, 2, cores})
    small, *others = best_of([(spec(paths // 10), 2), *((spec(paths), workers) for workers in counts)])
    large = dict(zip(counts, others, strict=True))
    if any(each.results != large[1].results for each in large.values()):
        raise SystemExit("The results depend on the number of workers.")
    print("| Paths | Workers | Seconds | Worker's peak, MB | Client, MB |\n|---:|---:|---:|---:|---:|")
    for count, workers, each in [(paths // 10, 2, small), *((paths, *item) for item in large.items())]:
        memory = f"{each.worker_peak / MEGABYTE:.0f} | {each.client / MEGABYTE:.0f}"
        print(f"| {count:,} | {workers} | {each.seconds:.2f} | {memory} |")
    print(
        f"\nTwo workers give {large[1].seconds / large[2].seconds:.2f} times one, with the same bits. Ten times the "
        f"paths take {large[2].seconds / small.seconds:.1f} times the time and "
        f"{large[2].worker_peak / small.worker_peak:.2f} times the memory.\n"
    )


def small_scenarios(scenarios: int) -> None:
    """Overhead is all the time of two workers that is not simulation: planning, Dask, the store and the rows."""
    print("| Scenarios | Paths each, of 21 steps | Seconds | Simulation, core-seconds | Overhead |")
    print("|---:|---:|---:|---:|---:|")
    vols, strikes = np.linspace(0.1, 0.3, scenarios // 2).tolist(), [100.0, 105.0]
    sizes = (100_000, 10_000)
    measured = best_of([(spec(paths, steps=21, vols=vols, strikes=strikes), 2) for paths in sizes])
    for paths, each in zip(sizes, measured, strict=True):
        overhead = 1 - each.simulating / (2 * each.seconds)
        print(
            f"| {2 * len(vols):,} | {paths:,} | {each.seconds:.1f} | {each.simulating:.1f} | {overhead:.0%} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full size")
    scale = parser.parse_args().scale
    workers_and_paths(round(PATHS * scale))
    small_scenarios(round(SCENARIOS * scale))


if __name__ == "__main__":
    main()
