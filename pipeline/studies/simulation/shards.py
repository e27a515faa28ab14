"""Running simulations on the cluster, in pieces that are kept.

A shard is a fixed range of one simulation's paths, and a batch is a run of shards worth one task. Neither
depends on the workers. Summaries are merged in the order of their paths, so results are the same to the
last bit however the work was spread, stopped or resumed.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from compute.simulation.controls.shocks import GreekControls
from compute.simulation.engine import BLOCK, BrokenPathError, Simulation, summarise
from compute.simulation.hedged import HedgedPosition
from compute.simulation.holding import Holding
from compute.simulation.summary import Summary
from compute.simulation.worlds import LocalVol
from compute.vector.precision import Precision
from pipeline.errors import SkewlineError
from pipeline.runtime.context import Context
from pipeline.runtime.fingerprint import fingerprint
from pipeline.store.shards import Shards
from pipeline.studies.simulation import encoding

METHOD_VERSION = 7
STAGE = "simulate"

Value = TypeVar("Value")

_PATH_STEPS_A_SHARD = 2**26
_LEAST_BLOCKS, _MOST_BLOCKS = 1, 16
# Longer batches spend less on Dask, and more batches keep a large cluster busy.
_SHORTEST_BATCH, _LONGEST_BATCH, _ENOUGH_BATCHES = 0.4, 1.5, 64

# Rough costs on one core, in seconds. They decide how shards are batched and what a dry run tells.
_PATH_STEP, _HEDGE_STEP, _PATH_END, _CALL = 2.5e-9, 1e-9, 12e-9, 3e-6
_POSITION, _GRID_STEP = 2e-4, 5e-4


@dataclass(frozen=True)
class Job:
    """`names` says, for each position, which scenario it is, should one of its paths break."""

    simulation: Simulation
    names: tuple[str, ...]


@dataclass(frozen=True)
class _Shard:
    job: Job
    first: int
    count: int


def run_jobs(context: Context, label: str, jobs: Sequence[Job]) -> Iterator[Summary]:
    """The summary of each job, in order. Finished batches are read back from the store."""
    shards = [shard for job in jobs for shard in _shards(job)]
    batches = _batches(shards)
    answers = context.fanout.map(label, partial(_run_batch, context.store.shards), batches)
    paths = [sum(shard.count for shard in batch) for batch in batches]
    answers = context.fanout.progress.tracked(label, answers, paths, "paths")
    summaries = zip(shards, itertools.chain.from_iterable(map(encoding.decode, answers)), strict=True)
    merged = None
    for shard, summary in summaries:
        merged = summary if merged is None else merged.merge(summary)
        if shard.first + shard.count == shard.job.simulation.paths:
            yield merged
            merged = None


def estimated_seconds(simulation: Simulation, paths: int | None = None) -> float:
    """Roughly how long one core takes over these paths; by default, over them all."""
    paths = paths or simulation.paths
    hedges = sum(position.steps * _passes(position) for position in simulation.positions)
    steps, positions = simulation.timeline.steps, len(simulation.positions)
    per_path = _PATH_STEP * steps + _HEDGE_STEP * hedges + _PATH_END * positions
    if simulation.precision is Precision.SINGLE:
        per_path /= 2
    if isinstance(simulation.world, LocalVol):
        per_path += _GRID_STEP * steps / simulation.paths
    return paths * per_path + -(-paths // BLOCK) * _CALL * (steps + hedges) + _POSITION * positions


def _passes(holding: Holding) -> int:
    """What one look at the paths costs, in hedges of one option."""
    if isinstance(holding, GreekControls):
        return 1 + 2 * sum(len(position.legs) for position in holding.positions)
    return len(holding.position.legs) if isinstance(holding, HedgedPosition) else 2


def _shards(job: Job) -> Iterator[_Shard]:
    """Boundaries follow from the steps alone, so a position gets the same result in any company."""
    simulation = job.simulation
    blocks = _PATH_STEPS_A_SHARD // (BLOCK * simulation.timeline.steps)
    size = BLOCK * min(max(blocks, _LEAST_BLOCKS), _MOST_BLOCKS)
    for first in range(0, simulation.paths, size):
        yield _Shard(job, first, min(size, simulation.paths - first))


def _batches(shards: Sequence[_Shard]) -> list[list[_Shard]]:
    costs = [estimated_seconds(shard.job.simulation, shard.count) for shard in shards]
    seconds = full = min(max(sum(costs) / _ENOUGH_BATCHES, _SHORTEST_BATCH), _LONGEST_BATCH)
    batches: list[list[_Shard]] = []
    for shard, cost in zip(shards, costs, strict=True):
        if seconds >= full:
            batches.append([])
            seconds = 0.0
        batches[-1].append(shard)
        seconds += cost
    return batches


def _run_batch(kept: Shards, batch: list[_Shard]) -> bytes:
    identities = [fingerprint(shard.job.simulation) for shard in batch]
    ranges = [(shard.first, shard.count) for shard in batch]
    key = fingerprint(METHOD_VERSION, BLOCK, identities, ranges) + ".npz"
    content = kept.get(STAGE, key)
    if content is None or not encoding.is_intact(content):
        content = encoding.encode(list(map(_run_shard, batch, identities)))
        kept.put(STAGE, key, content)
    return content


def _run_shard(shard: _Shard, identity: str) -> Summary:
    simulation = shard.job.simulation
    shared = {name: getattr(simulation, name) for name in ("world", "timeline", "marking")}
    shared = {name: _first_seen(fingerprint(part), part) for name, part in shared.items()}
    try:
        return summarise(_first_seen(identity, replace(simulation, **shared)), shard.first, shard.count)
    except BrokenPathError as error:
        raise SkewlineError(
            f"Scenario {shard.job.names[error.position]} failed: {error}. The world's parameters are too wild "
            "for its step: raise `world.steps`, or lower the vol of vol or the maturity."
        ) from error


def _first_seen(identity: str, value: Value) -> Value:
    """An equal object that this process met lately, if any.

    Every task brings its own copy, while local-vol grids and delta tables are cached against the object.
    """
    return _recent(identity).setdefault("value", value)


@lru_cache(maxsize=24)
def _recent(identity: str) -> dict[str, Any]:
    return {}
