"""A position as a statement lists it."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from pipeline.ingest.cells.numbers import MarkEvidence, parse_number
from pipeline.ingest.formats.sheet import cell_text

# The cells of each row, after the number of its line.
NumberedRows: TypeAlias = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class ListedPosition:
    """The cells of a row of the plain layout. A column that no position fills is left out."""

    line: int
    date: str
    book: str
    symbol: str
    quantity: str
    instrument: str = ""
    underlying: str = ""
    expiry: str = ""
    strike: str = ""
    right: str = ""
    side: str = ""
    multiplier: str = ""
    trade_price: str = ""
    currency: str = ""


_NUMBERS = ("quantity", "strike", "multiplier", "trade_price")


def as_brokers_write(listed: list[ListedPosition]) -> list[ListedPosition]:
    """A broker's 1,000 is a thousand, unless a decimal comma shows that a spreadsheet has saved the file since."""
    if MarkEvidence.of(getattr(each, name) for each in listed for name in _NUMBERS).commas:
        return listed
    return [replace(each, **{name: _plain(getattr(each, name)) for name in _NUMBERS}) for each in listed]


def _plain(text: str) -> Any:
    """What is no number is kept, to be reported."""
    value = parse_number(text)
    return text if math.isnan(value) else cell_text(value)
