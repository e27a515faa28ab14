"""Running positions along shared paths, a block at a time.

Time is the outer loop, here in Python, and paths are the inner loop, inside each compiled kernel. Worlds,
rules and triggers are thus compiled once each and combine freely, and only a few rows are ever in memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import takewhile
from weakref import WeakKeyDictionary

import numpy as np

from compute.arrays import Floats
from compute.hedging.timeline import Timeline
from compute.simulation.holding import Following, Holding, Proceeds
from compute.simulation.marking import UNMARKED, Marking
from compute.simulation.moments import Moments
from compute.simulation.paths import Paths, World
from compute.simulation.sketch import Axis, Sketch
from compute.simulation.summary import Summary
from compute.vector.draws import GROUP, Draws
from compute.vector.precision import Precision

# Enough paths to drown Python's cost for each date, and few enough for the rows to stay in the cache. Paths in double
# take twice the time and twice the room, so they run an eighth of a block at once.
BLOCK = 128 * GROUP
_STACKED = 64 * GROUP  # paths at a time, since a stack of every row must fit in the memory that is kept
_KEPT_BYTES = 60 * 2**20


class BrokenPathError(ValueError):
    """A path's spot or P&L is not a finite number."""

    def __init__(self, position: int, path: int, what: str) -> None:
        super().__init__(f"{what} is not a finite number on path {path:,}")
        self.position = position


@dataclass(frozen=True, eq=False)
class Simulation:
    """Positions on the same `paths` paths. A position's results do not depend on the others."""

    timeline: Timeline
    world: World
    positions: tuple[Holding, ...]
    paths: int
    seed: int
    distributions: bool = True  # whether to sketch each P&L; holdings with several rows then come last
    marking: Marking = UNMARKED
    precision: Precision = Precision.DOUBLE  # of the paths and deltas; see `safe_precision`

    def __post_init__(self) -> None:
        self.world.check(self.timeline)
        for position in self.positions:
            if self.timeline.steps % position.steps:
                raise ValueError(f"{position.steps} steps do not divide the path's {self.timeline.steps}")


_AXES = WeakKeyDictionary[Simulation, list[Axis]]()


def summarise(simulation: Simulation, first: int = 0, count: int | None = None) -> Summary:
    """The summary of `count` paths from path `first`, a multiple of `BLOCK`; by default, of them all."""
    end = simulation.paths if count is None else first + count
    # glibc keeps free memory up to twice the largest piece that it has seen freed. Without this it hands each block's
    # rows back to the system, and the next block takes a page fault on every one of their pages.
    np.empty(_KEPT_BYTES // 2, np.uint8)
    return reduce(Summary.merge, _block_summaries(simulation, first, end))


@np.errstate(all="ignore")  # what a warning would hint at is an error at the end
def run_block(simulation: Simulation, first: int, count: int) -> list[Proceeds]:
    """Each position's outcome on each of these paths."""
    world, dates = simulation.world, simulation.timeline.dates
    draws = Draws(simulation.seed, first, count, simulation.precision)
    paths = Paths(world, simulation.timeline, draws, simulation.marking)
    strides = [simulation.timeline.steps // position.steps for position in simulation.positions]
    held = [
        (stride, position.follow(paths, dates[::stride]))
        for stride, position in zip(strides, simulation.positions, strict=True)
    ]
    for date in dates[:-1]:
        if due := [following for stride, following in held if date.index % stride == 0]:
            paths.refresh_spot()
            for following in due:
                next(following)
        paths.advance(date)
    paths.refresh_spot()

    _require_finite(paths.log_spot + paths.spot, 0, first, "the spot")
    outcomes = [_finish(following, paths) for _, following in held]
    for index, outcome in enumerate(outcomes):
        _require_finite(outcome.values, index, first, "the P&L")
    return outcomes


def _block_summaries(simulation: Simulation, first: int, end: int) -> Iterator[Summary]:
    size = BLOCK if simulation.precision is Precision.SINGLE else BLOCK // 8
    for start in range(first, end, size):
        outcomes = run_block(simulation, start, min(size, end - start))
        axes = _axes(simulation, outcomes if start == 0 else None) if simulation.distributions else []
        yield Summary(
            reduce(Moments.merge, map(Moments.of, _stacks(outcomes))),
            np.array([outcome.totals.as_array() for outcome in outcomes]),
            tuple(Sketch.of(outcome.values, axis) for outcome, axis in zip(outcomes, axes, strict=False)),
        )


def _axes(simulation: Simulation, pilot: list[Proceeds] | None) -> list[Axis]:
    """Every range takes them from the very first paths, so that all sketches can be merged."""
    if simulation not in _AXES:
        # The P&Ls come first. Controls, and whatever rides behind them, get no sketch.
        pnls = takewhile(lambda outcome: outcome.values.ndim == 1, pilot or run_block(simulation, 0, GROUP))
        _AXES[simulation] = [Axis.suiting(outcome.values[:GROUP]) for outcome in pnls]
    return _AXES[simulation]


def _stacks(outcomes: list[Proceeds]) -> Iterator[Floats]:
    for start in range(0, outcomes[0].values.shape[-1], _STACKED):
        yield np.vstack([outcome.values[..., start : start + _STACKED] for outcome in outcomes], dtype=float)


def _finish(following: Following, paths: Paths) -> Proceeds:
    try:
        next(following)
    except StopIteration as stop:
        outcome: Proceeds = stop.value
        return replace(
            outcome, totals=replace(outcome.totals, floored=outcome.totals.floored + paths.floored)
        )
    raise RuntimeError("a position went on past its expiry")


def _require_finite(values: np.ndarray, position: int, first: int, what: str) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        raise BrokenPathError(position, first + int(np.argwhere(~finite)[0, -1]), what)
