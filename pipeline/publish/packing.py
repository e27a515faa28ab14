"""An underlying's results on their way to the run, as bytes.

As Arrow tables, with a thousand columns between them, those of even a small underlying take megabytes.
"""

from collections.abc import Callable, Iterable

import pyarrow as pa

from pipeline.runtime.context import Context
from pipeline.studies.catalogue import TABLES
from pipeline.tables.schema import Results, as_bytes, from_bytes

Packed = dict[str, bytes]  # by the table's name


def pack(results: Results) -> Packed:
    return {table.name: as_bytes(rows) for table, rows in results.items()}


def packing(stage: Callable[[Context, str], Results], context: Context, underlying: str) -> Packed:
    return pack(stage(context, underlying))


def unpack(parts: Iterable[Packed]) -> Results:
    """Each table's rows from all the parts, in their order."""
    gathered: dict[str, list[bytes]] = {}
    for part in parts:
        for name, content in part.items():
            gathered.setdefault(name, []).append(content)
    return {
        TABLES[name].in_run: pa.concat_tables(map(from_bytes, contents)).combine_chunks()
        for name, contents in gathered.items()
    }
