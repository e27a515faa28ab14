"""What a layout says about a table: where each value is, and what the vendor leaves unsaid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from pipeline.settings.inputs import Unit

# One record within a row: for each role, the number of its column or a text that holds for every row.
Part: TypeAlias = dict[str, int | str]


@dataclass(frozen=True)
class Layout:
    """A row with a call and a put has two `parts`; a row of a wide grid has one for each vol."""

    name: str
    kind: str  # the name of an `InputKind`
    parts: tuple[Part, ...]
    more_header_rows: int = 0
    download_stamp: str | None = None  # when the quotes were fetched, which need not be a trading day
    strikes_in_thousandths: bool = False
    american: bool | None = None
    currency: str | None = None  # of all that the vendor covers
    venue: str | None = None  # of several exchanges' quotes for a contract, the one to keep
    traded_only: bool = False  # the price of a contract that did not trade is an old one
    unit: Unit | None = None
    section: Callable[[str], dict[str, str] | None] | None = None  # what a line says of the rows under it
    notes: tuple[str, ...] = ()  # of what was inferred instead of read
