"""Option chains whose columns go by their usual names, in any order."""

import re

from pipeline.ingest.columns import USUAL_NAMES, Header
from pipeline.ingest.layouts.layout import Layout, Part

ROLES = (
    *("date", "time", "symbol", "underlying", "root", "expiry", "strike", "right", "style", "am_settlement"),
    *("bid", "ask", "last", "volume", "open_interest", "spot", "spot_bid", "spot_ask", "security_id"),
)

# Vendors that need nothing but their usual names, told apart only for the report.
_VENDORS = {
    "historicaloptiondata": ("optionroot", "underlyinglast"),
    "ivolatility": ("optionexpiration", "callput"),
    "optionsdx": ("quotereadtime", "cbid"),
    "cboe_datashop": ("underlyingsymbol", "quotedatetime"),
}


def contract_part(header: Header, names: list[str] | None = None) -> Part:
    """The chain's columns, and what title rows say of the underlying where no column does."""
    facts = {"underlying": header.fact("underlying", "ticker", "symbol"), "spot": header.fact("spot")}
    return {**{role: fact for role, fact in facts.items() if fact}, **header.find(ROLES, names)}


def is_complete(part: Part) -> bool:
    has_terms = "symbol" in part or {"expiry", "strike", "right"} <= part.keys()
    return has_terms and (
        {"bid", "ask"} <= part.keys() or ("last" in part and not {"bid", "ask"} & part.keys())
    )


def row_per_contract(header: Header) -> Layout | None:
    part = contract_part(header)
    return _chain(header, "chain", part) if is_complete(part) else None


def calls_beside_puts(header: Header) -> Layout | None:
    """Columns such as C_BID and P_BID, or `Bid (call)` and `Bid (put)`."""
    parts = []
    for right, word in (("C", "(?:calls?|ce|c)"), ("P", "(?:puts?|pe|p)")):
        own = [_without_side(name, word) for name in header.names]
        if not {*USUAL_NAMES["bid"], *USUAL_NAMES["last"]} & set(own):
            return None
        names = [mine or ("" if name in own else name) for mine, name in zip(own, header.names, strict=True)]
        parts.append(contract_part(header, names) | {"right": right})
    return _chain(header, "chain_calls_beside_puts", *parts) if all(map(is_complete, parts)) else None


def _without_side(name: str, word: str) -> str:
    sided = ("symbol", "bid", "ask", "last", "volume", "open_interest")
    usual = "|".join(each for role in sided for each in USUAL_NAMES[role])
    found = re.fullmatch(f"{word}({usual})|({usual}){word}", name)
    return found[1] or found[2] if found else ""


def _chain(header: Header, name: str, *parts: Part) -> Layout:
    name = next((vendor for vendor, names in _VENDORS.items() if header.has(*names)), name)
    stamp = None if "date" in parts[0] else header.fact("quotedate", "tradedate", "asof", "asofdate", "date")
    return Layout(name, "chain", parts, download_stamp=stamp)
