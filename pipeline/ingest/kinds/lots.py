"""Several rows for one position: those of one file add up, and a later file replaces the book's whole day."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.ingest.precedence import Resolved, as_rejects
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.tables.inputs import REJECTS
from pipeline.tables.positions import POSITIONS
from pipeline.tables.schema import HistoryTable


def add_lots(rows: pa.Table, reading: SheetReading) -> Resolved:
    """`rows` are those of one book in one file. The trade price is the lots' average, if all have one."""
    held = rows["date"].filter(rows["instrument"].is_valid())
    rows = rows.filter(pc.field("instrument").is_valid() | ~pc.field("date").isin(held))
    if not POSITIONS.repeats_a_key(rows):
        return Resolved(rows, REJECTS.empty())
    reading.note("Rows of one book and contract are added up.")
    numbered = rows.append_column("row", pa.array(np.arange(rows.num_rows)))
    lots = numbered.group_by(POSITIONS.key, use_threads=False).aggregate([("row", "list")])["row_list"]
    quantity, price = (rows[name].to_numpy() for name in ("quantity", "trade_price"))
    places = [np.array(each) for each in lots.to_pylist()]
    totals = np.array([quantity[each].sum() for each in places])
    prices = [
        price[each[0]] if len(each) == 1 else price[each] @ quantity[each] / total if total else np.nan
        for each, total in zip(places, totals, strict=True)
    ]
    kept = rows.take([each[0] for each in places])
    for name, values in (("quantity", totals), ("trade_price", prices)):
        column = rows.column_names.index(name)
        kept = kept.set_column(column, rows.field(name), pa.array(values, pa.float64(), from_pandas=True))
    return Resolved(kept, REJECTS.empty())


def latest_file(table: HistoryTable, rows: pa.Table) -> Resolved:
    """`rows` are in order of arrival."""
    dates, sources = (rows[name].to_pylist() for name in ("date", "source"))
    latest = dict(zip(dates, sources, strict=True))
    replaced = np.array([latest[date] != source for date, source in zip(dates, sources, strict=True)], bool)
    return Resolved(rows.filter(~replaced), as_rejects(table, rows.filter(replaced), Reason.superseded))
