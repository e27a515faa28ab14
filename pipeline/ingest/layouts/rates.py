"""Interest rate curves."""

import re

from pipeline.ingest.cells.terms import take_tenor
from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.layout import Layout, Part

_FRED_SERIES = re.compile(r"dgs(\d+)(mo)?")
_TREASURY_TERM = re.compile(r"\d+(mo|month|yr)|bc\d+(month|year)")
_RATE_WORDS = re.compile(r"(bc|rate|yield|zero|[a-z]{3})?(rate|yield|zero)?")


def fred(header: Header) -> Layout | None:
    """Constant-maturity Treasury yields, one series or several."""
    series = {column: _FRED_SERIES.fullmatch(name) for column, name in enumerate(header.names)}
    tenors = {column: found[1] + ("M" if found[2] else "Y") for column, found in series.items() if found}
    parts = _parts(header, tenors, {"currency": "USD"})
    return Layout("fred", "rates", parts, unit="percent", compounding="semiannual") if parts else None


def wide_curve(header: Header) -> Layout | None:
    """A column for each term. The US Treasury's own names, such as `3 Mo` and `10 Yr`, mean par yields."""
    named = {column: take_tenor(label) for column, label in enumerate(header.labels)}
    tenors = {
        column: tenor
        for column, (tenor, rest) in named.items()
        if tenor and _RATE_WORDS.fullmatch(plain(rest)) and plain(rest) not in ("atm", "vol")
    }
    if header.find(("close", "strike", "moneyness")) or not (parts := _parts(header, tenors, {})):
        return None
    if len(tenors) > 2 and all(_TREASURY_TERM.fullmatch(header.names[column]) for column in tenors):
        return Layout("us_treasury", "rates", parts, currency="USD", compounding="semiannual")
    return Layout("rates_wide", "rates", parts)


def long_curve(header: Header) -> Layout | None:
    part: Part = {**header.find(("date", "days", "tenor", "rate", "currency"))}
    if not {"date", "rate"} <= part.keys() or not {"days", "tenor"} & part.keys():
        return None
    if header.find(("strike", "moneyness")):
        return None
    if sorted(filter(None, header.names)) == ["date", "days", "rate"]:
        return Layout("optionmetrics_zero_curve", "rates", (part,), currency="USD")
    return Layout("rates_long", "rates", (part,))


def _parts(header: Header, tenors: dict[int, str], facts: Part) -> tuple[Part, ...]:
    shared = header.find(("date", "currency")) if tenors else {}
    if "date" not in shared:
        return ()
    return tuple({**facts, **shared, "tenor": tenor, "rate": column} for column, tenor in tenors.items())
