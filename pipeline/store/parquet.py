"""Parquet files as bytes, with a stamp for each day in the footer.

A stamp says which inputs made that day's rows. It shares their file, so no crash can part the two.
"""

import datetime as dt
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from compute.arrays import Dates
from pipeline.store.files import Files, StorageError
from pipeline.tables.schema import Table

Stamps = dict[dt.date, str]

_STAMPS_KEY = b"skewline.stamps"
_ROW_GROUP = 65_536  # a few days of quotes, so that reading one day skips most of a month
_FOOTER_GUESS = 262_144
_SMALL_FILE, _FILES_KEPT, _SHORT_FOOTER = 2**18, 64, 2**15


def encode(rows: pa.Table, stamps: Mapping[dt.date, str] | None = None) -> bytes:
    sink = pa.BufferOutputStream()
    with writer_to(sink, rows.schema) as writer:
        writer.write_table(rows.combine_chunks(), row_group_size=_ROW_GROUP)
        if stamps:
            listed = {date.isoformat(): stamps[date] for date in sorted(stamps)}
            writer.add_key_value_metadata({_STAMPS_KEY: json.dumps(listed, separators=(",", ":"))})
    return sink.getvalue().to_pybytes()


def writer_to(sink: Any, schema: pa.Schema) -> pq.ParquetWriter:
    return pq.ParquetWriter(sink, schema, compression="zstd", write_page_checksum=True)


def decode(content: bytes, place: str) -> pa.Table:
    with reporting_damage(place):
        return _file(content).read()


def decode_days(content: bytes, place: str, table: Table, start: dt.date, end: dt.date) -> pa.Table:
    """The rows of a history file, which is in date order, from `start` to `end` inclusive."""
    with reporting_damage(place):
        if len(content) > _SMALL_FILE:
            days = [("date", ">=", start), ("date", "<=", end)]
            return pq.read_table(
                _reader(content), page_checksum_verification=True, filters=days, schema=table.schema
            )
        rows, dates = _whole(content, table)
    first, last = np.searchsorted(dates, [np.datetime64(start), np.datetime64(end) + 1])
    return rows.slice(first, last - first)


@lru_cache(maxsize=_FILES_KEPT)
def _whole(content: bytes, table: Table) -> tuple[pa.Table, Dates]:
    """Stage after stage reads the same few files. Kept by their content, they cannot go out of date."""
    rows = _file(content).read(use_threads=False)
    return table.completed(rows), rows["date"].to_numpy()


def read_stamps(files: Files, path: str) -> Stamps:
    """The file's stamps, from its footer alone."""
    tail = files.read(path, last=_FOOTER_GUESS)
    if tail is None:
        return {}
    if _footer_size(tail) > len(tail):
        tail = files.read(path) or b""
    with reporting_damage(files.url(path)):
        footer = tail[-_footer_size(tail) :]
        return dict((_in_short_footer if len(footer) < _SHORT_FOOTER else _in_long_footer)(footer))


def _footer_size(tail: bytes) -> int:
    return int.from_bytes(tail[-8:-4], "little") + 8


def _stamps_in(footer: bytes) -> Stamps:
    listed = json.loads((pq.read_metadata(_reader(footer)).metadata or {}).get(_STAMPS_KEY, b"{}"))
    return {dt.date.fromisoformat(date): stamp for date, stamp in listed.items()}


# Enough for one underlying's months and years, and for its decades, whose stamps take half a megabyte each.
_in_short_footer, _in_long_footer = (lru_cache(size)(_stamps_in) for size in (512, 24))


def _file(content: bytes) -> pq.ParquetFile:
    return pq.ParquetFile(_reader(content), page_checksum_verification=True)


def _reader(content: bytes) -> pa.BufferReader:
    """Over a copy. An Arrow thread that frees Python's bytes at exit aborts the process (apache/arrow#34314)."""
    copy = pa.BufferOutputStream()
    copy.write(content)
    return pa.BufferReader(copy.getvalue())


@contextmanager
def reporting_damage(place: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowInvalid, OSError) as error:
        raise StorageError(f"{place} is damaged ({error}). `skewline verify` lists all damage.") from error
