"""Interest rate curves. A part's `basis` says how its rate compounds; with none it is continuous."""

import re

from pipeline.ingest.cells.terms import take_tenor
from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.layout import Layout, Part

_FRED_SERIES = {
    **{f"dgs{months}mo": (f"{months}M", "semiannual") for months in (1, 3, 6)},
    **{f"dgs{years}": (f"{years}Y", "semiannual") for years in (1, 2, 3, 5, 7, 10, 20, 30)},
    **{
        f"dtb{name}": (f"{weeks}W", "discount")
        for name, weeks in (("4wk", 4), ("3", 13), ("6", 26), ("1yr", 52))
    },
    **dict.fromkeys(("dff", "effr", "sofr"), ("1D", "money market")),
}
_TREASURY_TERM = re.compile(r"\d+(mo|month|yr)|bc\d+(month|year)")
_RATE_WORDS = re.compile(r"(usd|eur|gbp|inr|jpy|chf)?(bc|ois|ust)?(zero)?(rate|yield)?")


def fred(header: Header) -> Layout | None:
    """Treasury yields, bill rates and overnight rates, one series or several."""
    parts: list[Part] = []
    for column, name in enumerate(header.names):
        if name in _FRED_SERIES:
            tenor, basis = _FRED_SERIES[name]
            parts.append({"currency": "USD", "tenor": tenor, "basis": basis, "rate": column})
    dated = _dated(header, parts)
    return Layout("fred", "rates", dated, unit="percent") if dated else None


def wide_curve(header: Header) -> Layout | None:
    """A column for each term. The US Treasury's own names, such as `3 Mo` and `10 Yr`, mean par yields."""
    parts: list[Part] = []
    for column, label in enumerate(header.labels):
        tenor, rest = take_tenor(label)
        if tenor and (words := _RATE_WORDS.fullmatch(plain(rest))):
            currency: Part = {"currency": words[1].upper()} if words[1] else {}
            parts.append({**currency, "tenor": tenor, "rate": column})
    dated = _dated(header, parts)
    if not dated or header.find(("close", "strike", "moneyness")):
        return None
    if len(parts) > 2 and all(_TREASURY_TERM.fullmatch(header.names[int(part["rate"])]) for part in parts):
        par_yields = tuple({**part, "basis": "semiannual"} for part in dated)
        return Layout("us_treasury", "rates", par_yields, currency="USD")
    return Layout("rates_wide", "rates", dated)


def long_curve(header: Header) -> Layout | None:
    part: Part = {**header.find(("date", "days", "tenor", "rate", "currency"))}
    if not {"date", "rate"} <= part.keys() or not {"days", "tenor"} & part.keys():
        return None
    if header.find(("strike", "moneyness")):
        return None
    if sorted(filter(None, header.names)) == ["date", "days", "rate"]:
        return Layout("optionmetrics_zero_curve", "rates", (part,), currency="USD")
    return Layout("rates_long", "rates", (part,))


def _dated(header: Header, parts: list[Part]) -> tuple[Part, ...]:
    shared = header.find(("date", "currency")) if parts else {}
    return tuple({**part, **shared} for part in parts) if "date" in shared else ()
