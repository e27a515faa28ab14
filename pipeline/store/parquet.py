"""Parquet files as bytes, with a stamp for each day in the footer.

A stamp says which inputs made that day's rows. It shares their file, so no crash can part the two.
"""

import datetime as dt
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.store.files import Files, StorageError

Stamps = dict[dt.date, str]

_STAMPS_KEY = b"skewline.stamps"
_ROW_GROUP = 65_536  # a few days of quotes, so that reading one day skips most of a month
_FOOTER_GUESS = 262_144


def encode(rows: pa.Table, stamps: Mapping[dt.date, str] | None = None) -> bytes:
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, rows.schema, compression="zstd", write_page_checksum=True) as writer:
        writer.write_table(rows.combine_chunks(), row_group_size=_ROW_GROUP)
        if stamps:
            listed = {date.isoformat(): stamps[date] for date in sorted(stamps)}
            writer.add_key_value_metadata({_STAMPS_KEY: json.dumps(listed, separators=(",", ":"))})
    return sink.getvalue().to_pybytes()


def decode(content: bytes, place: str, **selection: Any) -> pa.Table:
    """The rows in `content`; `selection` is pyarrow's `columns` and `filters`."""
    with _reporting(place):
        return pq.read_table(_reader(content), page_checksum_verification=True, **selection)


def read_stamps(files: Files, path: str) -> Stamps:
    """The file's stamps, from its footer alone."""
    tail = files.read(path, last=_FOOTER_GUESS)
    if tail is None:
        return {}
    if int.from_bytes(tail[-8:-4], "little") + 8 > len(tail):
        tail = files.read(path) or b""
    with _reporting(files.url(path)):
        footer = pq.read_metadata(_reader(tail)).metadata or {}
    listed = json.loads(footer.get(_STAMPS_KEY, b"{}"))
    return {dt.date.fromisoformat(date): stamp for date, stamp in listed.items()}


def _reader(content: bytes) -> pa.BufferReader:
    """Over a copy. An Arrow thread that frees Python's bytes at exit aborts the process (apache/arrow#34314)."""
    copy = pa.BufferOutputStream()
    copy.write(content)
    return pa.BufferReader(copy.getvalue())


@contextmanager
def _reporting(place: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowInvalid, OSError) as error:
        raise StorageError(f"{place} is damaged ({error}). `skewline verify` lists all damage.") from error
