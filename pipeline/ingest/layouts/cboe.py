"""Cboe's delayed quotes: the website's table in all its generations, and the JSON behind it."""

import re

import pyarrow as pa

from pipeline.ingest.cells.dates import ORDERS, parse_moment
from pipeline.ingest.cells.symbols import parse_symbols
from pipeline.ingest.columns import Header, HeaderError
from pipeline.ingest.layouts.chains import contract_part
from pipeline.ingest.layouts.layout import Layout, Part

_SIDE_ROLES = ("bid", "ask", "last", "volume", "open_interest", "vendor_vol")
_CBOE_ITSELF = "E"
_INDEX = re.compile(r"\^|index(?!.*\b(fund|etf|etn|trust|shares)\b)", re.I)
_BEFORE_2010 = re.compile(r"\d\d [A-Za-z]{3} [\d.]+ \([A-Z]{1,3} ?[A-Z]{2}(-\w)?\)")


def website_table(header: Header) -> Layout | None:
    """Calls on the left and puts on the right, under the same names. The symbols give the terms."""
    # pandas writes the second Bid as Bid.1.
    names = [
        "volume" if name == "vol" else name for name in (name.removesuffix("1") for name in header.names)
    ]
    if not {"calls", "puts"} <= set(names) or names.count("bid") != 2:
        return None
    left, right = sorted((names.index("calls"), names.index("puts")))
    middle = left + 1 if names.index("bid") < left else right  # the symbol leads its side, or ends it
    if any(map(_BEFORE_2010.fullmatch, header.sample(left))):
        raise HeaderError(
            "its symbols are from before 2010 and give an expiry's month but not its day, which differs for "
            "weekly and quarterly options. Give a table with the columns expiry, strike, right, bid and ask."
        )
    facts, title = _title_facts(header)
    parts: list[Part] = []
    for symbol, start, end in ((left, 0, middle), (right, middle, len(names))):
        side = [name if start <= column < end else "" for column, name in enumerate(names)]
        parts.append(
            {
                **facts,
                **header.find(("date", "strike"), names),
                "symbol": symbol,
                **header.find(_SIDE_ROLES, side),
            }
        )
    symbols = parse_symbols(pa.array(header.below.column(left), pa.string()))
    venues = set(symbols.venue.filter(symbols.known).to_pylist())
    return Layout(
        "cboe_web",
        "chain",
        tuple(parts),
        download_stamp=_stamp(header),
        american=not _INDEX.search(title) if title else None,
        venue=next((venue for venue in ("", _CBOE_ITSELF) if venue in venues), None),
    )


def website_json(header: Header) -> Layout | None:
    stamp, spot = header.fact("timestamp"), header.fact("currentprice", "close")
    if not (header.has("option", "bid", "ask") and stamp and spot):
        return None
    return Layout(
        "cboe_json",
        "chain",
        (contract_part(header) | {"spot": spot},),
        download_stamp=f"{stamp} UTC",
        american=header.fact("securitytype") != "index",
    )


def _title_facts(header: Header) -> tuple[Part, str]:
    """From `SPX (S&P 500 INDEX),1290.59` or `S&P 500 INDEX,Last: 4697.24`, with the name as written."""
    for title in header.titles:
        if len(title) < 2:
            continue
        ticker = re.match(r"([\^_$.]?[A-Za-z][\w.]*) \(", title[0])
        last = next((cell[5:].strip() for cell in title if cell.lower().startswith("last:")), None)
        if last:
            return {"spot": last}, title[0]
        if ticker:
            return {"underlying": ticker[1], "spot": title[1]}, title[0]
    return {}, ""


def _stamp(header: Header) -> str | None:
    """The title that has a time of day. A comma in it may have split it over several cells."""
    for title in reversed(header.titles):
        end = next(
            (column for column, cell in enumerate(title) if cell.lower().startswith("bid")), len(title)
        )
        text = re.sub(r"(?i)^date:", "", " ".join(title[:end])).strip()
        if title[0].lower().startswith("date:") or (
            "@" in text and any(parse_moment(text, each) for each in ORDERS)
        ):
            return text
    return None
