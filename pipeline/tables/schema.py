"""How a table is declared: its key and, per column, a type, a unit and a description."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Column:
    name: str
    type: pa.DataType
    unit: str
    description: str


def number(name: str, unit: str, description: str) -> Column:
    return Column(name, pa.float64(), unit, description)


def whole(name: str, unit: str, description: str) -> Column:
    return Column(name, pa.int64(), unit, description)


def text(name: str, description: str) -> Column:
    return Column(name, pa.string(), "", description)


def day(name: str, description: str) -> Column:
    return Column(name, pa.date32(), "", description)


def flag(name: str, description: str) -> Column:
    return Column(name, pa.bool_(), "", description)


UNDERLYING = text("underlying", "Name of the index or stock")
DATE = day("date", "Trading day")


@dataclass(frozen=True)
class Table:
    """A table of a run. Tables are equal when their names are."""

    name: str
    description: str = field(compare=False)
    key: tuple[str, ...] = field(compare=False)
    columns: tuple[Column, ...] = field(compare=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema(
            pa.field(
                column.name, column.type, metadata={"unit": column.unit, "description": column.description}
            )
            for column in self.columns
        )

    @cached_property
    def in_run(self) -> Table:
        """The table as a run's folder holds it."""
        return self

    def empty(self) -> pa.Table:
        return self._empty

    @cached_property
    def _empty(self) -> pa.Table:
        return self.schema.empty_table()

    def build(self, columns: Mapping[str, Any] | pd.DataFrame) -> pa.Table:
        """Rows from one array, list or repeated scalar per column. NaN becomes null.

        Every declared column must be given, and no other: a misspelt name is never a column of nulls.
        """
        declared = [column.name for column in self.columns]
        if mismatch := set(columns) ^ set(declared):
            raise KeyError(f"{self.name}: missing or undeclared columns {sorted(mismatch)}")
        length = next((len(columns[name]) for name in declared if not _is_scalar(columns[name])), 1)
        arrays = [_array(columns[column.name], column.type, length) for column in self.columns]
        return pa.Table.from_arrays(arrays, schema=self.schema)

    def from_records(self, records: Sequence[Mapping[str, Any]]) -> pa.Table:
        """Rows from one mapping each, under the rules of `build`."""
        if not records:
            return self.empty()
        return self.build({name: [record[name] for record in records] for name in records[0]})

    def completed(self, rows: pa.Table) -> pa.Table:
        """Rows that an earlier release wrote, with null in the columns added since."""
        columns = [
            rows[each.name] if each.name in rows.column_names else pa.nulls(len(rows), each.type)
            for each in self.columns
        ]
        return pa.Table.from_arrays(columns, schema=self.schema)

    def concat(self, parts: Iterable[pa.Table]) -> pa.Table:
        return pa.concat_tables([self.empty(), *parts])

    def repeats_a_key(self, rows: pa.Table) -> bool:
        return (
            len(rows) > 1
            and rows.group_by(self.key, use_threads=False).aggregate([]).num_rows != rows.num_rows
        )

    def in_key_order(self, rows: pa.Table) -> pa.Table:
        """The rows sorted by key, which must not repeat."""
        if self.repeats_a_key(rows):
            raise ValueError(f"{self.name}: a key {self.key} occurs twice")
        return rows.sort_by([(name, "ascending") for name in self.key])


@dataclass(frozen=True, eq=False)
class HistoryTable(Table):
    """A table under `tables/`, with a `date` column, in one file per partition and `period`.

    The partition column is in the path and not among `columns`: readers break when it is in both.
    """

    period: Literal["month", "year", "decade"] = "year"
    partition: Column = UNDERLYING
    # Columns that say where a row came from. A change in them alone outdates nothing.
    provenance: tuple[str, ...] = ()

    @cached_property
    def in_run(self) -> Table:
        return Table(
            self.name, self.description, (self.partition.name, *self.key), (self.partition, *self.columns)
        )


# What a stage hands on: rows for each table that it fills.
Results: TypeAlias = dict[Table, pa.Table]


def merge_results(parts: Iterable[Results]) -> Results:
    gathered: dict[Table, list[pa.Table]] = {}
    for part in parts:
        for table, rows in part.items():
            gathered.setdefault(table, []).append(rows)
    return {table: pa.concat_tables(rows) for table, rows in gathered.items()}


def by_underlying(rows: pa.Table) -> Iterator[tuple[str, pa.Table]]:
    """In order of name. Each one's rows keep their order."""
    rows, start = rows.sort_by(UNDERLYING.name), 0
    for each in rows[UNDERLYING.name].value_counts().to_pylist():
        yield each["values"], rows.slice(start, each["counts"])
        start += each["counts"]


def as_bytes(rows: pa.Table) -> bytes:
    """For sending: a pickle of a slice would hold all that it was cut from."""
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, rows.schema, options=options) as writer:
        writer.write_table(rows.combine_chunks())
    return sink.getvalue().to_pybytes()


def from_bytes(content: bytes) -> pa.Table:
    return pa.ipc.open_stream(content, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str) or not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0


def _array(values: Any, kind: pa.DataType, length: int) -> pa.Array | pa.ChunkedArray:
    if _is_scalar(values):
        one = values.reshape(1) if hasattr(values, "reshape") and not isinstance(values, str) else [values]
        return pa.repeat(_array(one, kind, 1)[0], length)
    if isinstance(values, np.ndarray) and values.dtype == np.float64 and kind == pa.float64():
        return pa.array(values, kind, from_pandas=True)  # most columns, and much the quickest way
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, from_pandas=True)
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
    return pa.nulls(len(values), kind) if values.null_count == len(values) else values.cast(kind)
