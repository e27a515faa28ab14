"""The book's tables as data frames, while they are put together."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline.tables.schema import Table


def of_records(table: Table, records: Iterable[Mapping[str, Any]] = ()) -> pd.DataFrame:
    """With null in the columns that a record lacks."""
    return pd.DataFrame(list(records), columns=table.schema.names)


def stacked(*frames: pd.DataFrame) -> pd.DataFrame:
    """With the columns of the first, and without letting an empty frame or column decide a type."""
    filled = [frame.dropna(axis="columns", how="all") for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True).reindex(columns=frames[0].columns) if filled else frames[0]


def as_rows(table: Table, frame: pd.DataFrame) -> pa.Table:
    """In key order. A key that came twice fails here, where it fails the book and not the run."""
    return table.in_key_order(table.build(frame[table.schema.names])) if len(frame) else table.empty()
