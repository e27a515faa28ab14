"""The weights of an index's members: a plain table of them, or a fund's export of its holdings."""

import re

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.usual_names import USUAL_NAMES

_NAMES = {
    "date": (*USUAL_NAMES["date"], "rebalancedate", "holdingsdate"),
    "member": ("member", "memberticker", "membersymbol", "constituent", "constituentticker", "constituentsymbol",
               "component", "componentticker", "holdingticker", "issuerticker", "stockticker", "ticker", "symbol",
               "tickersymbol", "stock", "underlying", "security", "holding", "name"),
    "index": ("index", "indexname", "indexticker", "indexsymbol", "indexcode", "benchmark", "basket", "etf",
              "fundticker", "fund", "underlying"),
    "weight": ("weight", "weights", "weighting", "indexweight", "indexweighting", "weightpct", "weightpercent",
               "weightpercentage", "percentweight", "pctweight", "marketweight", "wgt", "gewicht", "gewichtung"),
    "asset_class": ("assetclass",),
}  # fmt: skip
# Of an option, a day's bar or a book, any of which may have a column of weights beside it.
_OTHER_TERMS = re.compile("strike.*|expir.*|open|high|low|book|account|multiplier")
_AS_OF = re.compile(r".*\b(?:as ?of(?: date)?|date(?=:))[: ]+(.*\d)", re.I)


def row_per_member(header: Header) -> Layout | None:
    if any(map(_OTHER_TERMS.fullmatch, header.names)):
        return None
    columns = header.find_named(_NAMES)
    if not {"member", "weight"} <= columns.keys():
        return None
    index = columns.pop("index", None)
    part: Part = {**_stated(header), **columns}
    if index is not None and not all(map(str.isdigit, header.sample(index))):  # or it only numbers the rows
        part["underlying"] = index
    return Layout("index_weights", "weights", (part,))


def _stated(header: Header) -> Part:
    """What the title rows say. A fund's inception is dated there too."""
    titles = (" ".join(title).strip() for title in header.titles if "inception" not in title[0].lower())
    days = (found[1] for title in titles if (found := _AS_OF.fullmatch(title)))
    index = header.fact("index", "tickersymbol", "fundticker") or header.stated_underlying()
    stated = {"date": next(days, None) or header.stated_date(), "underlying": index}
    return {role: text for role, text in stated.items() if text}
