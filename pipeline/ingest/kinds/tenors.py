"""The tenors of vol grids and rate curves."""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.cells.terms import take_tenor, tenor_of_years
from pipeline.ingest.reading import Reading
from pipeline.ingest.records import Records


def read_tenors(records: Records, reading: Reading) -> NDArray[np.object_]:
    """Empty where unreadable. Bare numbers are years if the header or their fractions show it."""
    if "days" in records and "tenor" not in records:
        return records.converted(
            "days", lambda text: take_tenor(f"{parse_number(text):.0f}D")[0] or "", object
        )
    texts = records.distinct("tenor")[0]
    bare = {
        text: years
        for text in texts
        if not math.isnan(years := parse_number(text, "," if "," in text else "."))
    }
    if (
        bare
        and all(years.is_integer() for years in bare.values())
        and "year" not in reading.label("tenor").lower()
    ):
        text = next(iter(bare))
        raise reading.error(
            f"the tenor {text!r} may be in days, months or years. Write it as {text}D, {text}M or {text}Y, or "
            "call its column `days` or `years`.",
            records.line_of("tenor", text),
        )
    return records.converted(
        "tenor",
        lambda text: (tenor_of_years(bare[text]) if text in bare else take_tenor(text)[0]) or "",
        object,
    )
