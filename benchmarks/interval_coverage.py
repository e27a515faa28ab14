"""How often the 95% intervals of Sepp's break-evens hold the truth, over many seeds of his single-factor world."""

import numpy as np

from compute.arrays import Floats
from compute.breakeven.history import intervals
from compute.synthetic.world import SingleFactorWorld, simulate_days

SEEDS = 2000
CONFIDENCE = 0.95
WORLDS = {"normal": SingleFactorWorld(), "Student's t, 6 degrees": SingleFactorWorld(tail_degrees=6)}


def misses(world: SingleFactorWorld, days: int, seed: int) -> Floats:
    """For vol, skew, convexity and beta: -1 if the truth is below the interval, 1 if above it, else 0."""
    path = simulate_days(world, days + 1, np.random.default_rng([days, seed]))
    truth, found = path.truth(), intervals(path.moves(), days, seed, CONFIDENCE)
    values = np.array([*vars(truth.break_even).values(), truth.beta])
    low, high = np.array([(ends.low[0], ends.high[0]) for ends in vars(found).values()]).T
    return np.select([values < low, values <= high], [-1.0, 0.0], default=1.0)


def main() -> None:
    print(f"Percent of {SEEDS:,} seeds with the truth inside the interval (below it / above it)\n")
    print("| Returns | Days | Vol | Skew | Convexity | Beta |\n|---|---|---|---|---|---|")
    for name, world in WORLDS.items():
        for days in (21, 63, 252):
            outcomes = np.array([misses(world, days, seed) for seed in range(SEEDS)])
            inside, below, above = (100 * np.mean(outcomes == side, axis=0) for side in (0, -1, 1))
            cells = (f"{i:.1f} ({b:.1f} / {a:.1f})" for i, b, a in zip(inside, below, above, strict=True))
            print(f"| {name} | {days} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
