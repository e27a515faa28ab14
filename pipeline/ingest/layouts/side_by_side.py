"""Several tables of options side by side, each with its own strikes, as Bloomberg's option monitor exports."""

import re
from dataclasses import replace
from itertools import pairwise

from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.chains import chain_layout, contract_part
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.usual_names import USUAL_NAMES

# 21-Mar-25 (16d); CSize 100; R 4.26; IFwd 500.9
_SECTION = re.compile(r"(\d\d?-\w{3}-\d\d)\s*\(\d+d\)")


def repeated_tables(header: Header) -> Layout | None:
    """Each table must tell its own rights and expiries: in symbols, in columns, or in lines above its rows."""
    names = _unnumbered(header.names)
    if not any(names.count(name) > 1 for name in (*USUAL_NAMES["strike"], *USUAL_NAMES["symbol"])):
        return None
    first = next(name for name in names if name and names.count(name) > 1)
    starts = [column for column, name in enumerate(names) if name == first]
    first_row = header.below.row(0) if len(header.below) else []
    in_sections = len(set(_SECTION.findall(" ".join(first_row)))) == 1  # of one expiry, across all the tables
    parts = []
    for start, end in pairwise([*starts, len(names)]):
        own = [
            name if column < starts[0] or start <= column < end else "" for column, name in enumerate(names)
        ]
        part = contract_part(header, own)
        if not {"strike", "symbol"} & part.keys():
            return None
        lone = contract_part(header, [name if names.count(name) == 1 else "" for name in names])
        shared = {
            role: lone[role] for role in ("date", "time", "underlying", "spot", "expiry") if role in lone
        }
        if in_sections and "symbol" not in part:
            shared["expiry"] = ""
        parts.append(shared | ({} if "symbol" in part else _above(header, start, end)) | part)
    told_apart = {str([part.get(role) for role in ("symbol", "expiry", "right")]) for part in parts}
    layout = chain_layout(header, "chain_side_by_side", *parts) if len(told_apart) == len(parts) else None
    if layout is None or not in_sections:
        return layout
    return replace(layout, section=_heading if "symbol" in parts[0] else _section)


def _heading(text: str) -> dict[str, str] | None:
    """Where symbols give the expiries, a section's line is only passed over."""
    return {} if _SECTION.match(text) else None


def _section(text: str) -> dict[str, str] | None:
    return {"expiry": found[1]} if (found := _SECTION.match(text)) else None


def _unnumbered(names: list[str]) -> list[str]:
    """pandas writes the second Bid as Bid.1, and the third as Bid.2."""
    return [name[:-1] if name[-1:].isdigit() and name[:-1] in names else name for name in names]


def _above(header: Header, start: int, end: int) -> Part:
    """`Calls` or `Puts` above a table, and a date if each table has one of its own."""
    terms: Part = {}
    for title in header.titles[-2:]:
        several_dates = sum(parse_moment(cell, "mdy") is not None for cell in title) > 1
        for cell in title[start:end]:
            if plain(cell) in ("call", "calls", "put", "puts"):
                terms["right"] = cell
            elif several_dates and parse_moment(cell, "mdy"):
                terms["expiry"] = cell
    return terms
