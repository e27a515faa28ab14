"""Option chains whose columns go by their usual names, in any order."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.columns import Header, file_name
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.usual_names import USUAL_NAMES

ROLES = (
    *("date", "time", "symbol", "underlying", "root", "expiry", "strike", "right", "style", "am_settlement"),
    *("bid", "ask", "last", "volume", "open_interest", "spot", "spot_bid", "spot_ask", "security_id"),
    *("vendor_vol", "last_trade"),
)

# Vendors that need little but their usual names.
_VENDORS = {
    "historicaloptiondata": ("optionroot", "underlyinglast"),
    "ivolatility": ("optionexpiration", "callput"),
    "optionsdx": ("quotereadtime", "cbid"),
    "cboe_datashop": ("underlyingsymbol", "quotedatetime"),
    "dolthub": ("actsymbol", "callput"),
    "barchart": ("openint", "oichg"),
    "thetadata": ("root", "msofday"),
    "tradier": ("tradedate", "biddate", "askdate"),
}
_TERM_ROLES = ("underlying", "symbol", "expiry", "strike", "right")
_QUOTE_ROLES = ("bid", "ask", "last", "volume", "open_interest")
_QUOTE_NAMES = tuple(name for role in _QUOTE_ROLES for name in USUAL_NAMES[role])
_SIDED_NAMES = "|".join(
    (*_QUOTE_NAMES, *USUAL_NAMES["symbol"], *USUAL_NAMES["underlying"], *USUAL_NAMES["vendor_vol"])
)
_NOT_A_PRICE = re.compile("size|sz|qty|iv|vol|under|date|time|exch")
# As Barchart and the NSE name the download of one expiry.
_EXPIRY_IN_NAME = re.compile(r"\bexp-(\d{4}-\d\d-\d\d)|^option-chain-ED-.+-(\d\d-[A-Za-z]{3}-\d{4})")
_ROWS_JUDGED = 2000


def contract_part(header: Header, names: list[str] | None = None) -> Part:
    """The chain's columns, and what title rows say where no column does."""
    columns = header.find(ROLES, names)
    facts = {"underlying": header.stated_underlying(), "spot": header.stated_spot()}
    if "symbol" not in columns:
        facts["expiry"] = header.fact("expiry", "expiration", "expirydate", "expirationdate")
    return {**{role: fact for role, fact in facts.items() if fact}, **columns}


def is_complete(part: Part) -> bool:
    has_terms = "symbol" in part or {"expiry", "strike", "right"} <= part.keys()
    return has_terms and (
        {"bid", "ask"} <= part.keys() or ("last" in part and not {"bid", "ask"} & part.keys())
    )


def row_per_contract(header: Header) -> Layout | None:
    part = contract_part(header)
    if "bid" not in part and _has_unknown_quotes(header):
        return None
    return chain_layout(header, "chain", part)


def calls_beside_puts(header: Header) -> Layout | None:
    """Columns such as C_BID and P_BID, or `Bid (call)` and `Bid (put)`."""
    parts = []
    for right, word in (("C", "(?:calls?|ce|c)"), ("P", "(?:puts?|pe|p)")):
        own = [_without_side(name, word) for name in header.names]
        if not {*USUAL_NAMES["bid"], *USUAL_NAMES["last"]} & set(own):
            return None
        names = [mine or ("" if name in own else name) for mine, name in zip(own, header.names, strict=True)]
        parts.append(contract_part(header, names) | {"right": right})
    return chain_layout(header, "chain_calls_beside_puts", *parts)


def calls_facing_puts(header: Header) -> Layout | None:
    """The same names on both sides of the strike. The prices tell which side is which."""
    names = [name.removesuffix("1") for name in header.names]  # pandas writes the second Bid as Bid.1
    if not any(names.count(name) == 2 for name in USUAL_NAMES["ask"]):
        return None
    left, right = (contract_part(header, _one_side(names, side)) for side in (0, 1))
    if "right" in left or not {"strike", "ask"} <= left.keys() & right.keys():
        return None
    if not (trend := price_trend(header, left, right)):
        return None
    calls, puts = (left, right) if trend < 0 else (right, left)
    return chain_layout(header, "chain_calls_beside_puts", calls | {"right": "C"}, puts | {"right": "P"})


def price_trend(header: Header, left: Part, right: Part) -> float:
    """Negative where the `left` options get cheaper against the others as the strike rises, as calls do."""
    rows = header.below[header.below.widths > max(int(right["ask"]), int(left["ask"]), int(left["strike"]))][
        :_ROWS_JUDGED
    ]
    strike, first, second = (
        np.array([parse_number(cell) for cell in rows.column(int(column))])
        for column in (left["strike"], left["ask"], right["ask"])
    )
    return float(np.nansum(np.sign(np.diff(strike)) * np.sign(np.diff(first - second))))


def _one_side(names: list[str], side: int) -> list[str]:
    """Of a name that is there twice, the first or the second. A lone volume or price could be of either side."""
    own = []
    for column, name in enumerate(names):
        twice = names.count(name) == 2
        belongs = names[:column].count(name) == side if twice else name not in _QUOTE_NAMES
        own.append(name if belongs else "")
    return own


def _without_side(name: str, word: str) -> str:
    found = re.fullmatch(f"{word}({_SIDED_NAMES})|({_SIDED_NAMES}){word}", name)
    return found[1] or found[2] if found else ""


def _has_unknown_quotes(header: Header) -> bool:
    """Stale last prices must not stand in for a bid and an ask whose names were not recognised."""
    prices = " ".join(name for name in header.names if not _NOT_A_PRICE.search(name))
    return "bid" in prices and bool(re.search("ask|offer", prices))


def chain_layout(header: Header, name: str, *parts: Part) -> Layout | None:
    named = {
        role: text for role, text in _terms_in_name(header).items() if not {role, "symbol"} & parts[0].keys()
    }
    parts = tuple(named | part for part in parts)
    if not all(map(is_complete, parts)) or header.has(
        "implstrike"
    ):  # of a surface, which also has a `cp_flag`
        return None
    if (trades := _last_trades(header, parts[0])) is not None:
        parts = tuple(
            {role: place for role, place in part.items() if place != trades} | {"last_trade": trades}
            for part in parts
        )
    name = next((vendor for vendor, names in _VENDORS.items() if header.has(*names)), name)
    return Layout(
        name,
        "chain",
        parts,
        download_stamp=None if "date" in parts[0] else header.stated_date(),
        strikes_in_thousandths=name == "thetadata",
        american=True if name in ("barchart", "dolthub") else None,
        notes=tuple(f"The {role}, {text}, is taken from the file's name." for role, text in named.items()),
    )


def _terms_in_name(header: Header) -> Part:
    """What the name of a file or sheet of one expiry, or of calls alone, says of all its rows."""
    terms: Part = {}
    if expiry := _EXPIRY_IN_NAME.search(file_name(header.source)):
        terms["expiry"] = expiry[1] or expiry[2]
    innermost = file_name(header.source.split("::")[-1]).lower()
    if len(rights := set(re.findall(r"(?<![a-z])(call|put)s(?![a-z])", innermost))) == 1:
        terms["right"] = rights.pop()
    return terms


def _last_trades(header: Header, part: Part) -> int | None:
    """A `time` or `trade_date` column that holds each contract's last trade, and not the day of the quotes.

    Then every contract is there once, the days jump back and forth down the rows, and the latest is commonest.
    """
    column = part.get("date", part.get("time"))
    if not isinstance(column, int) or header.names[column] not in ("time", "tradedate"):
        return None
    if header.has(*_VENDORS["barchart"]) or header.has(*_VENDORS["tradier"]):
        return column
    terms = [place for role in _TERM_ROLES if isinstance(place := part.get(role), int)]
    rows = header.below[header.below.widths > max([column, *terms])][:_ROWS_JUDGED]
    if "date" in header.mapping or len(set(zip(*map(rows.column, terms), strict=True))) < len(rows):
        return None
    moments = (parse_moment(cell, "mdy") or parse_moment(cell, "dmy") for cell in rows.column(column))
    days = [moment and moment.date() for moment in moments]
    counts = Counter(filter(None, days))
    jumps = sum(one != other for one, other in pairwise(days))
    return (
        column if counts and jumps >= len(set(days)) and counts[max(counts)] == max(counts.values()) else None
    )
