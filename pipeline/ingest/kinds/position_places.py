"""Which book and day each row of positions is of."""

import datetime as dt
import unicodedata

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest import limits
from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.columns import plain
from pipeline.ingest.kinds.position_terms import meaning
from pipeline.ingest.naming import is_usable_name
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import REASONS, Records
from pipeline.ingest.timing import calendar_days

DEFAULT_BOOK = "default"

_TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")
# A mistyped year would put a file after every later one.
_FURTHEST_AHEAD = dt.timedelta(days=366)


def books_and_dates(
    records: Records, reading: SheetReading
) -> tuple[NDArray[np.object_], NDArray[np.datetime64]]:
    """Rows that are no positions are set aside. One that is, and cannot be placed, refuses the file."""
    _set_aside_notes(records, reading)
    dates, books = _dates(records, reading), _books(records, reading)
    _refuse_unplaced(records, reading, dates)
    return books, dates


def _set_aside_notes(records: Records, reading: SheetReading) -> None:
    """Footnotes, totals and repeated headers."""
    rows = [records.rows.row(index) for index in range(len(records))]
    words = [[plain(cell) for cell in cells if cell] for cells in rows]
    named = (records.converted(role, plain, object) for role in ("symbol", "underlying", "root"))
    is_total = np.array([any(word in _TOTALS for word in each[:3]) for each in words], bool)
    is_total &= np.all([np.isin(names, ("", *_TOTALS)) for names in named], axis=0)
    is_total &= ~np.isin(records.converted("right", meaning, object), ("C", "P"))
    is_note = [
        len(each) < 2 or cells == reading.header.labels for each, cells in zip(words, rows, strict=True)
    ]
    records.reasons[is_total | is_note] = REASONS.index(Reason.not_data)


def _dates(records: Records, reading: SheetReading) -> NDArray[np.datetime64]:
    stamp = parse_moment(reading.layout.download_stamp or "")
    if "date" in records or stamp is None or reading.settings.date:
        return calendar_days(records, reading)
    reading.unstated.add("date")
    reading.note(
        f"The positions are taken to be of {stamp.date()}, the day of the export; --date gives another."
    )
    return np.full(len(records), stamp.date(), "M8[D]")


def _books(records: Records, reading: SheetReading) -> NDArray[np.object_]:
    books = records.converted(
        "book", lambda name: " ".join(unicodedata.normalize("NFC", name).split()), object
    )
    named = set(books[records.usable])
    if "" in named and len(named) > 2:
        raise reading.error(
            "this position names no book, and the others name several. Fill it in.",
            int(records.lines[records.usable & (books == "")][0]),
        )
    if "" in named:
        books[books == ""] = sole = max(named) or DEFAULT_BOOK
        reading.note(f"Positions that name no book are put in the book {sole!r}.")
    for name in sorted(named - {""}):
        if not is_usable_name(name) or (not name.isascii() and records.rows.guessed_encoding):
            remedy = "Give --encoding, such as cp1252, since the file is not UTF-8."
            too_long = f"Give it up to {limits.NAME_CHARACTERS} printable characters."
            raise reading.error(
                f"the name of the book {name[:80]!r} cannot be used. {remedy if is_usable_name(name) else too_long}",
                int(records.lines[books == name][0]),
            )
    return np.where(records.usable, books, "")


def _refuse_unplaced(records: Records, reading: SheetReading, dates: NDArray[np.datetime64]) -> None:
    """Of a row with no sure book and day, no book could say that it is missing."""
    faults = {
        "has more or fewer cells than the header": records.reasons == REASONS.index(Reason.wrong_cell_count),
        "has no date that can be read": records.reasons == REASONS.index(Reason.unreadable_date),
        "is dated more than a year ahead": records.usable
        & (dates > np.datetime64(dt.date.today() + _FURTHEST_AHEAD)),
    }
    for cause, which in faults.items():
        if which.any():
            raise reading.error(
                f"this position {cause}, and its book would be wrong without it. Correct it.",
                int(records.lines[which][0]),
            )
