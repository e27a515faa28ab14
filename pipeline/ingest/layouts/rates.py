"""Interest rate curves. A part's `basis` says how its rate compounds; with none it is continuous."""

import re
from dataclasses import asdict

from pipeline.ingest.cells.series import rate_series
from pipeline.ingest.cells.symbols import is_ticker
from pipeline.ingest.cells.terms import take_tenor
from pipeline.ingest.columns import Header, HeaderError, plain
from pipeline.ingest.layouts.layout import Layout, Part

_TREASURY_TERM = re.compile(r"\d+(mo|month|yr)|bc\d+(month|year)")
_REAL_YIELD_TERMS = ["5 YR", "7 YR", "10 YR", "20 YR", "30 YR"]
_RATE_WORDS = re.compile(r"(usd|eur|gbp|inr|jpy|chf)?(bc|ois|ust)?(zero)?(rate|yield)?")


def series_in_columns(header: Header) -> Layout | None:
    """Published series under their own names, as FRED, the Federal Reserve, the Treasury and the ECB give them."""
    parts: list[Part] = [
        {**asdict(series), "rate": column}
        for column, label in enumerate(header.labels)
        if (series := rate_series(label))
    ]
    if not (dated := _dated(header, parts)):
        return None
    prices = ", ".join(filter(is_ticker, header.labels))
    notes = (f"Only its rates are read: give {prices} in a file without rates.",) if prices else ()
    return Layout("rate_series", "rates", dated, unit="percent", notes=notes)


def series_in_rows(header: Header) -> Layout | None:
    """A column names each row's series, as at the ECB and the New York Fed."""
    for series, rate in (("key", "obsvalue"), ("ratetype", "rate")):
        if header.has(series, rate) and (date := header.find(("date",))):
            part: Part = {**date, "series": header.names.index(series), "rate": header.names.index(rate)}
            if any(map(rate_series, set(header.below.column(header.names.index(series))))):
                return Layout("rate_series", "rates", (part,), unit="percent")
    return None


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
        return _treasury(header, dated)
    return Layout("rates_wide", "rates", dated)


def _treasury(header: Header, parts: tuple[Part, ...]) -> Layout:
    """As published, yields are in percent to two decimals. More show that someone has converted them."""
    if header.labels[1:] == _REAL_YIELD_TERMS:
        raise HeaderError("these are the Treasury's real yields. Give its nominal par yield curve.")
    cells = (cell for part in parts for cell in header.sample(int(part["rate"])))
    converted = any(re.search(r"[.,]\d\d0*[1-9]|\d[eE]", cell) for cell in cells)
    par_yields = tuple({**part, "basis": "semiannual"} for part in parts)
    return Layout("us_treasury", "rates", par_yields, currency="USD", unit=None if converted else "percent")


def long_curve(header: Header) -> Layout | None:
    part: Part = {**header.find(("date", "days", "tenor", "rate", "currency"))}
    if "rate" not in part or not {"days", "tenor"} & part.keys():
        return None
    if header.find(("strike", "moneyness")):
        return None
    if "date" not in part and (date := header.stated_date()):
        part["date"] = date
    if sorted(filter(None, header.names)) == ["date", "days", "rate"]:
        return Layout("optionmetrics_zero_curve", "rates", (part,), currency="USD")
    return Layout("rates_long", "rates", (part,))


def _dated(header: Header, parts: list[Part]) -> tuple[Part, ...]:
    shared = header.find(("date", "currency")) if parts else {}
    return tuple({**part, **shared} for part in parts) if "date" in shared else ()
