"""What a page is made of. All text is plain: the template escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Key:
    """An entry of a chart's legend. `mark` is line, dashed, area, dot or bar."""

    label: str
    colour: str
    mark: str


@dataclass(frozen=True)
class Chart:
    """`image` is a data URL. `columns` is how many of the page's six it spans."""

    title: str
    image: str
    keys: Sequence[Key]
    note: str
    columns: int


@dataclass(frozen=True)
class Cell:
    """`verdict` adds a badge, and `share` a bar of that length behind the text.

    It sorts by `order`, if it has one, and links to the detail of `underlying`.
    """

    text: str
    verdict: str = ""
    share: float | None = None
    order: float | None = None
    underlying: str = ""


@dataclass(frozen=True)
class Listing:
    """A table whose first `labels` columns are words and the rest figures, but for a last one of `prose`."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    labels: int = 1
    prose: bool = False
    note: str = ""
    sortable: bool = False


@dataclass(frozen=True)
class Gauge:
    """An estimate and its interval, each from -1 (cheap) through 0 to 1 (rich)."""

    low: float
    estimate: float
    high: float


@dataclass(frozen=True)
class Card:
    """`figures` are set large and `facts` small; each is a label and its value."""

    title: str
    figures: Sequence[tuple[str, str]]
    verdict: str = ""
    gauge: Gauge | None = None
    text: str = ""
    facts: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Section:
    """`lead` is the finding in words, and `method` says how to read the rest."""

    title: str
    lead: str = ""
    method: str = ""
    warnings: Sequence[str] = ()
    cards: Sequence[Card] = ()
    charts: Sequence[Chart] = ()
    listings: Sequence[Listing] = ()
    alarms: Sequence[str] = ()  # as `warnings`, for what someone must act on
    underlying: str = ""  # if a link to that one's detail leads here


@dataclass(frozen=True)
class Page:
    """`drawers` are by underlying, and each is out of sight until its name is clicked."""

    title: str
    answers: Sequence[Section]
    details: Sequence[Section]
    drawers: Mapping[str, Sequence[Section]] = field(default_factory=dict)
