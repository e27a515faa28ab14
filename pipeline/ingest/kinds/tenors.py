"""The tenors of vol grids and rate curves."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.cells.terms import take_tenor, tenor_of_years
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.records import Records
from pipeline.ingest.spelling import parsed_days


def read_tenors(
    records: Records, reading: SheetReading, dates: NDArray[np.datetime64]
) -> NDArray[np.object_]:
    """Empty where unreadable. Bare numbers are years if the header or their fractions show it."""
    if "days" in records and "tenor" not in records:
        return records.converted("days", lambda text: _days(parse_number(text)), object)
    texts = records.distinct("tenor")[0]
    if "delta" in records and 2 * sum(map(_is_date, texts)) > len(texts):
        if "days" in records:
            return records.converted("days", lambda text: _days(parse_number(text)), object)
        days = (parsed_days(records, "tenor", reading.date_order) - dates) / np.timedelta64(1, "D")
        return np.array(list(map(_days, days.tolist())), object)
    bare = {
        text: years
        for text in texts
        if not math.isnan(years := parse_number(text, "," if "," in text else "."))
    }
    whole = all(years.is_integer() for years in bare.values())
    if bare and whole and "year" not in reading.label("tenor").lower():
        _require_days(records, reading, bare)
        return records.converted("tenor", lambda text: _days(bare.get(text, math.nan)), object)
    return records.converted(
        "tenor",
        lambda text: (tenor_of_years(bare[text]) if text in bare else take_tenor(text)[0]) or "",
        object,
    )


def _require_days(records: Records, reading: SheetReading, counts: dict[str, float]) -> None:
    """No vol grid in months starts after half a year and runs for years without a point at one or two."""
    values = set(counts.values())
    if reading.layout.kind == "vol_grid" and min(values) > 6 and max(values) >= 30 and not values & {12, 24}:
        reading.note(f"Its tenors, under {reading.label('tenor')!r}, are taken to be days.")
        return
    text = next(iter(counts))
    raise reading.error(
        f"the tenor {text!r} may be in days, months or years. Write it as {text}D, {text}M or {text}Y, or "
        "call its column `days` or `years`.",
        records.line_of("tenor", text),
    )


def _days(count: float) -> str:
    return (take_tenor(f"{count:.0f}D")[0] or "") if count > 0 else ""


def _is_date(text: str) -> bool:
    return not re.fullmatch(r"\d{1,4}([.,]\d+)?", text) and bool(
        parse_moment(text, "mdy") or parse_moment(text, "dmy")
    )
