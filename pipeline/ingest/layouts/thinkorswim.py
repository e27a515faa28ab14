"""thinkorswim's export of its option chain: the underlying's quote, then a section for each expiry."""

import re
from itertools import pairwise

from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.chains import contract_part, is_complete, price_trend
from pipeline.ingest.layouts.layout import Layout, Part

_TITLE = re.compile(r"stock .*option quote for (\S+)(?: on (.+))?", re.I)
# 21 MAR 25  (16)  100 (Weeklys): the expiry, the days to it, what a contract delivers, and its series.
_SECTION = re.compile(r"\d\d? [A-Z]{3} \d\d\s+\(-?\d+\)\s+(\S+)(.*)", re.I)


def option_chain(header: Header) -> Layout | None:
    """Calls are left of the strike, unless the prices show otherwise. The user chooses the columns."""
    title = next(filter(None, (_TITLE.fullmatch(" ".join(row)) for row in header.titles)), None)
    if not title or not header.has("exp", "strike"):
        return None
    expiry, strike = header.names.index("exp"), header.names.index("strike")
    shared: Part = {"underlying": title[1], "expiry": expiry, "strike": strike, "am_settlement": ""}
    for labels, values in pairwise(header.titles):
        if plain(labels[0]) == "last":
            shared.setdefault("spot", values[0])
    parts: list[Part] = []
    for right, own in (("C", range(strike)), ("P", range(strike, len(header.names)))):
        names = [name if column in own else "" for column, name in enumerate(header.names)]
        parts.append(contract_part(header, names) | shared | {"right": right})
    if not all(map(is_complete, parts)):
        return None
    if "ask" in parts[0].keys() & parts[1].keys() and price_trend(header, *parts) > 0:
        parts = [parts[1] | {"right": "C"}, parts[0] | {"right": "P"}]
    stamp = parse_moment(title[2] or "", "mdy")
    notes = (
        "The time in its title, which is that of the computer that saved it, is taken as the exchange's.",
    )
    return Layout(
        "thinkorswim",
        "chain",
        tuple(parts),
        download_stamp=stamp.isoformat(" ") if stamp else title[2],
        american=True,
        section=_section,
        notes=notes if stamp else (),
    )


def _section(text: str) -> dict[str, str] | None:
    if not (found := _SECTION.fullmatch(text)):
        return None
    at_close = re.search(r"weekly|quarterly|\beom\b|\bpm\b", found[2], re.I) and "AM" not in found[2]
    adjusted = found[1] != "100" or "$" in found[2]
    return {"am_settlement": "pm" if at_close else "am", "adjusted": "1" if adjusted else "0"}
