"""Work on this machine's files, which a worker may or may not be able to reach."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from pipeline.runtime.fanout import Fanout, Outcome, Shard

_Mark = tuple[int, int] | bool


def map_within_reach(
    fanout: Fanout,
    label: str,
    work: Callable[[Shard], Outcome],
    shards: Sequence[Shard],
    needs: Callable[[Shard], Iterable[Path]],
) -> Iterator[Outcome]:
    """As `fanout.map`, but a shard is done here if its worker does not find what it `needs` as it is here.

    Each task looks for itself, because workers may join at any time.
    """
    marked = [(shard, {path: _mark(path) for path in needs(shard)}) for shard in shards]
    for shard, outcomes in zip(shards, fanout.map(label, partial(_if_found, work), marked), strict=True):
        yield outcomes[0] if outcomes else work(shard)


def _if_found(work: Callable[[Shard], Outcome], marked: tuple[Shard, dict[Path, _Mark]]) -> list[Outcome]:
    shard, marks = marked
    return [work(shard)] if all(mark and _mark(path) == mark for path, mark in marks.items()) else []


def _mark(path: Path) -> _Mark:
    """A readable file's size and time, or whether a folder can be written to."""
    try:
        if path.is_dir():
            return os.access(path, os.W_OK | os.X_OK)
        status = path.stat()
    except OSError:
        return False
    return os.access(path, os.R_OK) and (status.st_size, status.st_mtime_ns)
