"""What a command's summary is made of: titled tables of text."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa


@dataclass(frozen=True)
class Block:
    title: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()


def cell(value: object, form: str) -> str:
    """A value as text, `form` applying to floats. Null is a dash."""
    if value is None:
        return "-"
    return format(value, form) if isinstance(value, float) else str(value)


def rows_block(rows: pa.Table, title: str = "", notes: Sequence[str] = (), form: str = ",.6g") -> Block:
    cells = [[cell(value, form) for value in column.to_pylist()] for column in rows.columns]
    return Block(title, rows.column_names, list(zip(*cells, strict=True)), notes)
