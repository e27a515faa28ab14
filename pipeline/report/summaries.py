"""From a run's tables to the blocks of its summary: what several studies need."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import and_
from typing import Any

import pyarrow.compute as pc

from pipeline.report.blocks import Block, cell, rows_block
from pipeline.store.runs import Run

Row = dict[str, Any]

FORMS = {"vol": ".2%", "skew": ".3f", "convexity": ".2f"}
PAIRS = tuple(f"{measure.capitalize()}: implied / break-even" for measure in FORMS)
_MOST_ROWS = 24


def rows_of(run: Run, table: str, **equal: object) -> list[Row]:
    conditions = (pc.field(column) == value for column, value in equal.items())
    return run.table(table, where=reduce(and_, conditions, pc.scalar(True))).to_pylist()


def pair(row: Row, measure: str) -> str:
    form = FORMS[measure]
    return f"{cell(row[f'implied_{measure}'], form):>6} / {cell(row[f'break_even_{measure}'], form):>6}"


def scenarios_block(run: Run, table: str, title: str, figures: Sequence[str]) -> Block:
    """`figures`, after the keys of the spec that differ between scenarios."""
    rows, spec = run.table(table), run.manifest.spec or {}
    axes = [
        name
        for name in map(column_of, axis_keys(spec))
        if name in rows.column_names
        and name not in figures
        and pc.count_distinct(rows[name], "all").as_py() > 1
    ]
    shown = rows.slice(0, _MOST_ROWS)
    reasons = shown["reason"].drop_null().unique().to_pylist() if "reason" in rows.column_names else []
    more = [f"The first {len(shown)} of {len(rows):,}; `skewline show {table}` has all."] * (
        len(shown) < len(rows)
    )
    return rows_block(shown.select([*axes, *figures]), title, [*reasons, *more], form=",.4g")


def column_of(key: str) -> str:
    """The error that a sweep asks for has a column apart from the error that it got."""
    return "target_std_error" if key == "std_error" else key.replace(".", "_")


def axis_keys(spec: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in spec.items():
        if isinstance(value, dict):
            yield from axis_keys(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield prefix + key
