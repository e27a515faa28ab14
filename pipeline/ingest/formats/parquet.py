"""Parquet files of any writer."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.ingest import limits
from pipeline.ingest.formats.sheet import Rows, Sheet

_BLOCK_CELLS = 600_000


def parquet_sheet(path: Path, source: str) -> Sheet:
    return Sheet(source, _blocks(path, source))


def _blocks(path: Path, source: str) -> Iterator[Rows]:
    """The column names are line 0, so that a row's line is its number."""
    try:
        with pq.ParquetFile(path) as file:
            names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            if file.metadata.num_rows * len(names) > limits.expansion_limit(path.stat().st_size):
                raise InputError(
                    f"{source}: holds more than the limit of {limits.EXPANSION} values for each of its "
                    "bytes. Check that it is market data."
                )
            header, line = [names], 0
            for batch in file.iter_batches(max(1, _BLOCK_CELLS // max(1, len(names))), columns=names):
                rows = pa.concat_arrays([pa.array(header, pa.list_(pa.string())), _as_rows(batch)])
                yield Rows.of(rows, line + np.arange(len(rows)))
                header, line = [], line + len(rows)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{source}: the Parquet file is damaged or cut short ({error}). Copy it again."
        ) from None


def _as_rows(batch: pa.RecordBatch) -> pa.ListArray:
    batch.validate(full=True)
    height, width = batch.num_rows, batch.num_columns
    texts = [pc.fill_null(column.cast(pa.string()), "") for column in batch.columns]
    row_by_row = np.arange(height * width).reshape(width, height).T.ravel()
    offsets = pa.array(np.arange(height + 1) * width, pa.int32())
    return pa.ListArray.from_arrays(offsets, pa.concat_arrays(texts).take(row_by_row))
