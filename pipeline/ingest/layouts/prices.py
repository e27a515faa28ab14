"""Daily prices of an index or a stock."""

import re

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import canonical_name
from pipeline.ingest.cells.symbols import is_ticker
from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.usual_names import KNOWN_NAMES, USUAL_NAMES

PRICE_ROLES = ("open", "high", "low", "close")

_FIELD = r"(?P<field>open|high|low|close|px_last|- price index)"
_NAMED_FIELDS = (
    re.compile(rf"(?P<name>.+?)[ ._]+{_FIELD}", re.I),
    re.compile(rf"[(']*{_FIELD}[ ._',]+(?P<name>.+?)[')]*", re.I),
)
_OPTION_TERM = re.compile("strike|expir")


def daily_prices(header: Header) -> Layout | None:
    part: Part = {**header.find(("date", "underlying", *PRICE_ROLES))}
    if not {"date", "close"} <= part.keys() or _has_option_terms(header):
        return None
    stated: Part = {"underlying": name} if (name := header.stated_underlying()) else {}
    return Layout("prices", "prices", (stated | _ticker_column(header) | part,))


def prices_under_tickers(header: Header) -> Layout | None:
    """A row of tickers above or below the fields, as Bloomberg's add-in and pandas write several securities."""
    under = [header.below.row(0)] if len(header.below) else []
    under = [row for row in under if all(is_ticker(cell) for cell in row if cell)]
    tickers = next((row for row in [*under, *header.titles] if sum(map(is_ticker, row)) > 1), None)
    if tickers is None or _has_option_terms(header):
        return None
    # A ticker may stand above the first of its columns only.
    owners = [
        next(filter(is_ticker, reversed(tickers[: column + 1])), "") for column in range(len(header.names))
    ]
    dates = [column for column, name in enumerate(header.names) if name in USUAL_NAMES["date"]]
    parts: list[Part] = []
    for ticker in dict.fromkeys(filter(is_ticker, tickers)):
        own = [name if owner == ticker else "" for name, owner in zip(header.names, owners, strict=True)]
        columns = header.find(PRICE_ROLES, own)
        if to_the_left := [date for date in dates if date < columns.get("close", 0)]:
            parts.append({"date": to_the_left[-1], "underlying": ticker, **columns})
    return Layout("prices", "prices", tuple(parts), more_header_rows=len(under)) if parts else None


def prices_by_name(header: Header) -> Layout | None:
    """Columns that name a built-in underlying: SKEW, SP500, VIX Close, GSPC.Open or Close_^GSPC."""
    date = header.dates_of_rows()
    if date is None or _has_option_terms(header) or _has_fields_below(header):
        return None
    parts: dict[str, Part] = {}
    for column, label in enumerate(header.labels):
        named = next(filter(None, (pattern.fullmatch(label) for pattern in _NAMED_FIELDS)), None)
        name, field = (named["name"], named["field"].lower()) if named else (label, "close")
        if (name := canonical_name(name)) in BUILT_IN:
            role = field if field in PRICE_ROLES else "close"
            parts.setdefault(name, {"date": date, "underlying": name})[role] = column
    complete = tuple(part for part in parts.values() if "close" in part)
    return Layout("prices_by_name", "prices", complete) if complete else None


def _ticker_column(header: Header) -> Part:
    """A column called `Name` or `Index` may as well hold a company's name or a row's number."""
    for column, name in enumerate(header.names):
        cells = header.sample(column) if name in ("name", "index") else []
        if cells and all(is_ticker(cell) or re.fullmatch(r"[A-Z][A-Z0-9.]{0,8}", cell) for cell in cells):
            return {"underlying": column}
    return {}


def _has_fields_below(header: Header) -> bool:
    """Then this row only names the securities, and the header proper is still to come."""
    rows = (header.below.row(index) for index in range(min(3, len(header.below))))
    return any(not KNOWN_NAMES.isdisjoint(map(plain, row[1:])) for row in rows)


def _has_option_terms(header: Header) -> bool:
    """A chain or a grid that lacks a column must not pass for prices."""
    spelled_otherwise = any(map(_OPTION_TERM.search, header.names))
    return spelled_otherwise or bool(header.find(("strike", "expiry", "symbol", "moneyness", "tenor")))
