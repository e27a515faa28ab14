"""Which of several rows for the same thing is kept.

The fuller row wins, then the later snapshot, then the later file, then the later line. A snapshot that loses
most of its rows that way is dropped whole, so that a day is not pieced together from different hours.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import distinct
from pipeline.tables.inputs import INDEX, QUOTES, REJECTS
from pipeline.tables.schema import HistoryTable

_CLOSE = 24.0
# Vendors that pass prices through single precision differ from others by less than this.
_SAME_WITHIN = 1e-6


@dataclass(frozen=True)
class Resolved:
    kept: pa.Table
    rejects: pa.Table


def resolve(table: HistoryTable, rows: pa.Table) -> Resolved:
    """`rows` are in order of arrival, with a `line` that is null in those already stored."""
    if rows.group_by(table.key, use_threads=False).aggregate([]).num_rows == rows.num_rows:
        return Resolved(rows, REJECTS.empty())
    rows = rows.combine_chunks()
    hour = _filled(rows, "quote_hour", _CLOSE) if table == QUOTES else np.full(rows.num_rows, _CLOSE)
    fuller = _fullness(table, rows)
    winner = _winners(table, rows, fuller, hour)
    lost = winner != np.arange(rows.num_rows)

    sources, source_of = distinct(rows["source"].chunk(0))
    file_name = distinct(pa.array([source.rpartition("/")[2] for source in sources]))[1][source_of]
    other_file = source_of != source_of[winner]
    corrected = other_file & (file_name == file_name[winner])
    outranked = lost & ((hour != hour[winner]) | (other_file & (fuller != fuller[winner])) | corrected)
    snapshot = _groups(
        rows["date"].to_numpy().astype(np.int64), source_of, np.round(hour * 3600).astype(np.int64)
    )
    dropped = (2 * np.bincount(snapshot, outranked) > np.bincount(snapshot))[snapshot]

    agrees = lost & _agree(table, rows, winner)
    conflicting = lost & ~agrees & ~outranked & ~dropped
    superseded = (outranked | dropped) & ~(agrees & other_file)
    _, first, sizes = np.unique(snapshot[superseded], return_index=True, return_counts=True)
    rejects = [
        as_rejects(table, rows.filter(agrees & ~other_file & ~superseded), Reason.duplicate),
        as_rejects(table, rows.filter(conflicting), Reason.conflicting_duplicate),
        as_rejects(table, rows.filter(superseded).take(first), Reason.superseded, sizes),
    ]
    return Resolved(rows.filter(~lost & ~dropped), REJECTS.concat(rejects))


def _fullness(table: HistoryTable, rows: pa.Table) -> NDArray[np.bool_]:
    """A quote is worth more than a closing price alone, and a day's range more than its close."""
    column = {QUOTES: "ask", INDEX: "high"}.get(table)
    return _filled(rows, column, 0.0) > 0 if column else np.ones(rows.num_rows, bool)


def _winners(table: HistoryTable, rows: pa.Table, fuller: NDArray, hour: NDArray) -> NDArray[np.int64]:
    """For each row, the row with its key that is kept."""
    thing = _groups(*(pc.dictionary_encode(rows[name].chunk(0)).indices.to_numpy() for name in table.key))
    order = np.lexsort((hour, fuller, thing))  # stable, so the later arrival ends up last
    last_of_thing = order[np.cumsum(np.bincount(thing)) - 1]
    return last_of_thing[thing]


def _groups(*codes: NDArray) -> NDArray[np.int64]:
    """A number from 0 up for each different combination."""
    group = np.zeros(len(codes[0]), np.int64)
    for code in codes:
        group = np.unique(group * (int(np.ptp(code)) + 1) + code, return_inverse=True)[1]
    return group


def _agree(table: HistoryTable, rows: pa.Table, winner: NDArray[np.int64]) -> NDArray[np.bool_]:
    same = np.ones(rows.num_rows, bool)
    for column in table.columns:
        if column.name not in table.key and pa.types.is_floating(column.type):
            values = rows[column.name].to_numpy()
            same &= np.isclose(values, values[winner], rtol=_SAME_WITHIN, atol=0, equal_nan=True)
    return same


def as_rejects(table: HistoryTable, rows: pa.Table, reason: Reason, sizes: NDArray | int = 1) -> pa.Table:
    cells = [rows[name].cast(pa.string()) for name in table.schema.names if name != "source"]
    content = pc.binary_join_element_wise(*cells, " | ", null_handling="replace")
    place = {name: rows[name] for name in ("date", "source", "line")}
    return REJECTS.build(place | {"reason": reason.name, "content": content, "rows": sizes})


def _filled(rows: pa.Table, name: str, missing: float) -> NDArray[np.float64]:
    return pc.fill_null(rows[name], missing).to_numpy()
