"""The underlyings' results on their way to the run. They wait on disk: ten years of one come to 30 MB."""

import io
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

import pyarrow as pa

from pipeline.errors import SkewlineError
from pipeline.runtime.context import Context
from pipeline.tables.schema import UNDERLYING, Results, Table, as_bytes, by_underlying, from_bytes

Packed = dict[str, bytes]  # by the table's name


def pack(results: Results) -> Packed:
    """As Arrow tables, with a thousand columns between them, even a small underlying's take megabytes."""
    return {table.name: as_bytes(rows) for table, rows in results.items()}


def packing(stage: Callable[[Context, str], Results], context: Context, underlying: str) -> Packed:
    return pack(stage(context, underlying))


@contextmanager
def scratch_file() -> Iterator[io.BufferedRandom]:
    """It has no name, so it goes with the process, however that ends."""
    with reporting_no_room():
        file = tempfile.TemporaryFile()  # noqa: SIM115 - only its opening is reported so
    try:
        yield file
    finally:
        with suppress(OSError):  # on a full disk it tries the write that was reported once more
            file.close()


@contextmanager
def reporting_no_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SkewlineError(
            f"Could not keep the run's results in {tempfile.gettempdir()}: {error.strerror or error}. "
            "Make room there or set TMPDIR, and run again."
        ) from error


class Gathered:
    """In `file`, or else in memory. Any thread may add to it."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self._file, self._turn = file or io.BytesIO(), threading.Lock()
        # By table and underlying, the place in the file and the size of each part.
        self._parts: dict[str, dict[str, list[tuple[int, int]]]] = {}

    @property
    def table_names(self) -> list[str]:
        return sorted(self._parts)

    def add(self, underlying: str, packed: Packed) -> None:
        with self._turn, reporting_no_room():
            for table, content in packed.items():
                parts = self._parts.setdefault(table, {}).setdefault(underlying, [])
                parts.append((self._file.seek(0, io.SEEK_END), len(content)))
                self._file.write(content)
            self._file.flush()

    def join(self, table: Table, rows: pa.Table) -> None:
        """Add rows that are of any underlyings."""
        for name, own in by_underlying(rows):
            self.add(name, pack({table: own}))

    def discard(self, tables: Iterable[Table]) -> None:
        for table in tables:
            self._parts.pop(table.name, None)

    def of(self, table: Table, underlying: str) -> pa.Table:
        return table.in_run.concat(self._read(table, underlying))

    def whole(self, table: Table) -> pa.Table:
        """For a table that is small."""
        return table.in_run.concat(self._each(table))

    def batches(self, table: Table, least_rows: int) -> Iterator[pa.Table]:
        """All its rows in key order. A table whose key does not begin with the underlying is small."""
        table, batch, rows = table.in_run, list[pa.Table](), 0
        for own in self._each(table):
            if rows >= least_rows and table.key[0] == UNDERLYING.name:
                yield table.in_key_order(table.concat(batch).combine_chunks())
                batch, rows = [], 0
            batch.append(own)
            rows += len(own)
        yield table.in_key_order(table.concat(batch).combine_chunks())

    def _each(self, table: Table) -> Iterator[pa.Table]:
        return (pa.concat_tables(self._read(table, name)) for name in sorted(self._parts.get(table.name, ())))

    def _read(self, table: Table, underlying: str) -> Iterator[pa.Table]:
        for place, size in self._parts.get(table.name, {}).get(underlying, ()):
            with self._turn:
                self._file.seek(place)
                content = self._file.read(size)
            yield from_bytes(content)
