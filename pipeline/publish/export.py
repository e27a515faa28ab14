"""Rows as CSV, JSON or Parquet, for spreadsheets and other programs."""

import json
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

# A spreadsheet runs a cell that starts like this as a formula. An apostrophe in front keeps it text.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_BATCH = 50_000


def csv_chunks(rows: pa.Table) -> Iterator[bytes]:
    columns = [
        pc.replace_substring_regex(column, _FORMULA, r"'\1") if pa.types.is_string(column.type) else column
        for column in rows.columns
    ]
    safe = pa.table(columns, names=rows.column_names)
    for start in range(0, max(len(safe), 1), _BATCH):
        sink = pa.BufferOutputStream()
        pyarrow.csv.write_csv(
            safe.slice(start, _BATCH), sink, pyarrow.csv.WriteOptions(include_header=start == 0)
        )
        yield sink.getvalue().to_pybytes()


def parquet_chunks(rows: pa.Table) -> Iterator[bytes]:
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(rows, sink)
    yield sink.getvalue().to_pybytes()


def records(rows: pa.Table) -> list[dict[str, object]]:
    """One mapping a row, of the types that JSON has."""
    columns = [
        column.cast(pa.string()) if pa.types.is_date(column.type) else column for column in rows.columns
    ]
    return pa.table(columns, names=rows.column_names).to_pylist()


def json_chunks(rows: pa.Table) -> Iterator[bytes]:
    """A list of objects, one a line."""
    yield b"["
    for start in range(0, len(rows), _BATCH):
        lines = ",\n".join(map(json.dumps, records(rows.slice(start, _BATCH))))
        yield (",\n" if start else "\n").encode() + lines.encode()
    yield b"\n]\n"
