"""Daily prices of an index or a stock."""

import re

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import canonical_name
from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.layout import Layout, Part

PRICE_ROLES = ("open", "high", "low", "close")

_NAMED_FIELD = re.compile(r"(.+?)[ ._]+(open|high|low|close|px_last)", re.I)


def daily_prices(header: Header) -> Layout | None:
    part: Part = {**header.find(("date", "underlying", *PRICE_ROLES))}
    if not {"date", "close"} <= part.keys() or _has_option_terms(header):
        return None
    if "underlying" not in part and (name := header.fact("underlying", "ticker", "symbol", "security")):
        part["underlying"] = name
    return Layout("prices", "prices", (part,))


def prices_by_name(header: Header) -> Layout | None:
    """Columns that name a built-in underlying: SKEW, SP500, VIX Close or GSPC.Open."""
    date = header.find(("date",)).get("date")
    if date is None or _has_option_terms(header):
        return None
    parts: dict[str, Part] = {}
    for column, label in enumerate(header.labels):
        named = _NAMED_FIELD.fullmatch(label)
        name, field = (named[1], plain(named[2]).replace("pxlast", "close")) if named else (label, "close")
        if (name := canonical_name(name)) in BUILT_IN:
            parts.setdefault(name, {"date": date, "underlying": name})[field] = column
    complete = tuple(part for part in parts.values() if "close" in part)
    return Layout("prices_by_name", "prices", complete) if complete else None


def _has_option_terms(header: Header) -> bool:
    """A chain or a grid that lacks a column must not pass for prices."""
    return bool(header.find(("strike", "expiry", "symbol", "moneyness", "tenor")))
