"""A position as a statement lists it."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from pipeline.ingest.cells.numbers import parse_number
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


def unambiguous(text: str) -> str:
    """A broker's 1,000 is a thousand. What is no number is kept, to be reported."""
    value = parse_number(text)
    return text if math.isnan(value) else cell_text(value)
