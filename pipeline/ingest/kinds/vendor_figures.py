"""What a chain says beside its quotes. It serves only to check them, so no row is ever set aside for it."""

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.ingest.cells.numbers import parse_numbers
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.records import Records
from pipeline.ingest.spelling import parsed_days

_VOLS = (0.005, 10.0)  # outside lie the vendors' marks for none, such as -1, 0 and 0.00001
_HIGHEST_DECIMAL, _LOWEST_PERCENT = 2.0, 5.0  # of a file's median


def vendor_figures(records: Records, reading: SheetReading) -> dict[str, NDArray]:
    trades = parsed_days(records, "last_trade", reading.date_order)
    trades[trades < np.datetime64("1971")] = np.datetime64("NaT")  # Unix time 0, for never
    return {"vendor_vol": _vols(records, reading), "last_trade_date": trades}


def _vols(records: Records, reading: SheetReading) -> NDArray[np.float64]:
    texts = records.text("vendor_vol")
    vols = parse_numbers(texts, records.marks.get("ask", "."))[0]
    known = vols[vols > _VOLS[0]]
    if reading.unit is None and len(known):
        typical = np.median(known)
        if typical >= _LOWEST_PERCENT or pc.any(pc.ends_with(texts, "%")).as_py():
            reading.unit = "percent"
        elif typical <= _HIGHEST_DECIMAL:
            reading.unit = "decimal"
        else:
            reading.note(
                f"Its own implied vols are not kept: a typical {typical:g} may be percent or a decimal."
            )
    vols = np.round(vols / {"percent": 100, "decimal": 1, None: np.nan}[reading.unit], 14)
    return np.where((vols >= _VOLS[0]) & (vols <= _VOLS[1]), vols, np.nan)
