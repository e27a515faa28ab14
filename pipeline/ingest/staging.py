"""Parsed rows waiting on local disk, in pieces that each belong to one file of the store."""

import datetime as dt
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.ingest.kinds import KINDS
from pipeline.ingest.records import distinct


@dataclass(frozen=True, order=True)
class Target:
    """One month, year or decade of one underlying's table."""

    kind: str
    name: str
    period: int


@dataclass(frozen=True)
class Piece:
    """Rows of the kind's table with a `line` column, or rows of `rejects`."""

    target: Target
    source: str
    days: tuple[dt.date, ...]
    rows_by_day: tuple[int, ...]
    rejected: bool
    path: Path

    @property
    def rows(self) -> int:
        return sum(self.rows_by_day)

    def load(self) -> pa.Table:
        with pa.OSFile(str(self.path)) as file:
            return pa.ipc.open_stream(file).read_all()


def periods(kind: str, dates: NDArray[np.datetime64]) -> NDArray[np.int64]:
    months = dates.astype("M8[M]").astype(np.int64)
    return months // {"month": 1, "year": 12, "decade": 120}[KINDS[kind].table.period]


def stage(
    folder: Path, kind: str, names: NDArray[np.object_], rows: pa.Table, rejected: bool
) -> Iterator[Piece]:
    """Write `rows`, all of one source, by underlying and period, keeping their order."""
    if not rows.num_rows:
        return
    texts, name_of = distinct(pa.array(names, pa.string()))
    dates = rows["date"].to_numpy()
    period_of = periods(kind, dates)
    order = np.lexsort((period_of, name_of))
    starts = np.flatnonzero((np.diff(name_of[order]) != 0) | (np.diff(period_of[order]) != 0)) + 1
    for group in np.split(order, starts):
        path = folder / uuid.uuid4().hex  # a task may run twice
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_stream(str(path), rows.schema, options=options) as writer:
            writer.write_table(rows.take(group))
        target = Target(kind, texts[name_of[group[0]]], int(period_of[group[0]]))
        days, counts = (tuple(each.tolist()) for each in np.unique(dates[group], return_counts=True))
        yield Piece(target, rows["source"][0].as_py(), days, counts, rejected, path)
