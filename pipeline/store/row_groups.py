"""Parquet files that may be larger than memory, written and read a row group at a time."""

import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.store import parquet
from pipeline.store.files import Files, StorageError
from pipeline.tables.schema import UNDERLYING

ROWS = 16_384  # about ten years of one underlying's break-evens


class FileView(io.RawIOBase):
    """A stored file, of which the span last fetched is at hand. At first that is `held`, from its start."""

    def __init__(self, files: Files, path: str, size: int, held: bytes = b"") -> None:
        self._files, self._path, self._size, self.url = files, path, size, files.url(path)
        self._place, self._start, self._held = 0, 0, held

    def fetch(self, start: int, end: int) -> None:
        if self._start <= start and end <= self._start + len(self._held):
            return
        held = self._files.read_span(self._path, start, end)
        if held is None or len(held) != end - start:
            raise StorageError(f"{self.url} is missing, or shorter than its manifest says.")
        self._start, self._held = start, held

    def read(self, size: int = -1) -> bytes:
        start, end = self._place, self._size if size < 0 else min(self._place + size, self._size)
        self.fetch(start, end)
        self._place = end
        return self._held[start - self._start : end - self._start]

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self._place, io.SEEK_END: self._size}[whence]
        return self._place

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def write(sink: IO[bytes], schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    with parquet.writer_to(sink, schema) as writer:
        for rows in batches:
            writer.write_table(rows.combine_chunks(), row_group_size=ROWS)


def read(
    view: FileView, underlyings: Collection[str] | None, columns: Sequence[str] | None, backwards: bool
) -> Iterator[pa.Table]:
    """A table of no rows, and then each group that may have rows of `underlyings`, for one request at most."""
    with parquet.reporting_damage(view.url):
        file = pq.ParquetFile(view, page_checksum_verification=True, pre_buffer=False)
        yield file.schema_arrow.empty_table().select(columns or file.schema_arrow.names)
        for number in sorted(range(file.num_row_groups), reverse=backwards):
            group = file.metadata.row_group(number)
            chunks = {each.path_in_schema: each for each in map(group.column, range(group.num_columns))}
            if underlyings is None or _may_hold(chunks.get(UNDERLYING.name), underlyings):
                starts, ends = zip(*(_span(chunks[name]) for name in columns or chunks), strict=True)
                view.fetch(min(starts), max(ends))
                yield file.read_row_group(number, columns, use_threads=False)


def _may_hold(chunk: pq.ColumnChunkMetaData | None, names: Collection[str]) -> bool:
    if chunk is None or not (chunk.statistics and chunk.statistics.has_min_max):
        return True
    return any(chunk.statistics.min <= name <= chunk.statistics.max for name in names)


def _span(chunk: pq.ColumnChunkMetaData) -> tuple[int, int]:
    start = chunk.dictionary_page_offset if chunk.has_dictionary_page else chunk.data_page_offset
    return start, start + chunk.total_compressed_size
