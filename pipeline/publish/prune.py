"""Removing old runs, old shards and what dead runs left. History and the latest runs always stay."""

import time
from collections import Counter
from dataclasses import dataclass

from pipeline.publish.verify import leftovers
from pipeline.store.shards import SHARDS
from pipeline.store.store import Store

_DAY_SECONDS = 86_400


@dataclass(frozen=True)
class Pruning:
    runs: tuple[str, ...]
    leftovers: tuple[str, ...]
    shards: tuple[str, ...]


def plan_pruning(store: Store, keep: int, shard_days: float) -> Pruning:
    """All but the `keep` newest runs of each kind, save those that `latest` points at."""
    pinned = {pointer.run_id for pointer in store.runs.latest().values()}
    seen: Counter[str] = Counter()
    runs = []
    for run in store.runs.newest_first():
        seen[run.manifest.kind] += 1
        if seen[run.manifest.kind] > keep and run.manifest.run_id not in pinned:
            runs.append(run.manifest.run_id)
    cutoff = time.time() - shard_days * _DAY_SECONDS
    shards = [path for path, written in store.files.modified(SHARDS).items() if written < cutoff]
    return Pruning(tuple(runs), tuple(leftovers(store)), tuple(shards))


def prune(store: Store, pruning: Pruning) -> None:
    """The caller holds the store's lock, and held it while planning."""
    for run_id in pruning.runs:
        store.runs.remove(run_id)
    for path in (*pruning.leftovers, *pruning.shards):
        store.files.remove(path)
