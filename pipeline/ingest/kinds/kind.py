"""What a kind of input is, and what it makes of a block of records."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.layout import Layout
from pipeline.ingest.precedence import Resolved, resolve
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.records import Records
from pipeline.tables.schema import UNDERLYING, HistoryTable, Table

RESCHEDULED_WITHIN = np.timedelta64(21, "D")


@dataclass(frozen=True)
class Parsed:
    """An entry for every record, set aside or not. `values` are the table's columns but date and source."""

    names: NDArray[np.object_]  # of the table's partitions
    dates: NDArray[np.datetime64]
    values: dict[str, Any]


@dataclass(frozen=True)
class InputKind:
    name: str
    table: HistoryTable
    layouts: tuple[Callable[[Header], Layout | None], ...]  # the first that answers is taken
    parse: Callable[[Records, SheetReading], Parsed]
    numbers: tuple[str, ...]  # the roles that `parse` reads as numbers
    market_data: bool = False  # prices of an underlying or its options, which follow its calendar
    # For a sheet that needs it, a step that sees an underlying's rows of whole days, which blocks may split.
    review: Callable[[str, SheetReading], Callable[[pa.Table], Resolved] | None] | None = None
    # For what is announced ahead: of rows in their order of arrival, those that a later one moves to another day.
    rescheduled: Callable[[pa.Table], NDArray[np.bool_]] | None = None
    whole_days: bool = False  # a day's rows are one set, which a later file replaces whole
    resolve: Callable[[HistoryTable, pa.Table], Resolved] = resolve  # which of the rows that have come stand
    details: HistoryTable | None = None  # more columns under the same key, which few files have

    @property
    def by_underlying(self) -> bool:
        return self.table.partition == UNDERLYING

    @property
    def staged(self) -> Table:
        """The columns of `table`, then those of `details`."""
        table = self.table
        more = (each for each in (self.details or table).columns if each.name not in table.schema.names)
        return Table(table.name, table.description, table.key, (*table.columns, *more))

    def details_of(self, rows: pa.Table) -> pa.Table:
        """The rows of `details` among staged `rows`: those that have any of its values."""
        assert self.details is not None
        names = self.details.schema.names
        given = [rows[name].is_valid().to_numpy() for name in names if name not in self.details.key]
        return rows.select(names).filter(np.any(given, axis=0))
