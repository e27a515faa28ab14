"""Corporate events: earnings, dividends, splits and any other."""

import re

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.usual_names import USUAL_NAMES

_EX_DATES = ("exdividenddate", "exdivdate", "exeffdate", "exdate", "exdt")
_EARNINGS_DATES = ("earningsdate", "earningdate", "reportdate", "reporteddate", "earndate")
_EVENT_NAMES = ("event", "eventtype", "eventname", "corporateaction", "corporateevent")
_NAMES = {
    "date": (*_EX_DATES, "eventdate", "executiondate", "splitdate", *_EARNINGS_DATES, *USUAL_NAMES["date"]),
    "underlying": (*USUAL_NAMES["underlying"], "stock", "security"),
    "event": (*_EVENT_NAMES, "actiontype", "action", "type", "kind"),
    "amount": ("amount", "cashamount", "value", "ratio", "factor", "cash"),
    "dividend": ("dividends", "dividend", "dividendamount", "cashdividend", "divcash"),
    "split": ("stocksplits", "stocksplit", "splits", "split", "splitratio", "splitfactor", "splitcoefficient"),
    "new_shares": ("splitto", "numerator", "tofactor"),
    "old_shares": ("splitfrom", "denominator", "forfactor"),
    "time": ("time", "timing", "when", "eventtime", "timeofday", "timeoftheday", "reporttime", "earningscalltime",
             "session", "hour"),
}  # fmt: skip
_KNOWN_EVENT = re.compile("earning|div|split", re.I)


def row_per_event(header: Header) -> Layout | None:
    """A column names each event, or the header shows that all are of one kind."""
    columns = _columns(header)
    if "date" not in columns:
        return None
    part: Part = {role: columns[role] for role in ("date", "underlying", "time", "amount") if role in columns}
    date = header.names[columns["date"]]
    if _names_events(header, columns):
        part["event"] = columns["event"]
        part |= {role: columns[role] for role in ("dividend", "split") if role in columns}
    elif {"new_shares", "old_shares"} <= columns.keys():
        part |= {"event": "split", "amount": columns["new_shares"], "old_shares": columns["old_shares"]}
    elif date in _EARNINGS_DATES and (date.startswith("earn") or any("eps" in name for name in header.names)):
        part["event"] = "earnings"
        part.pop("amount", None)
    elif date in _EX_DATES and "amount" in part and ("div" in date or header.has("cashamount")):
        part["event"] = "dividend"
    else:
        return None
    return Layout("corporate_events", "events", (_stated(header) | part,))


def column_per_event(header: Header) -> Layout | None:
    """Yahoo's actions: `Dividends` and `Stock Splits`, or one of them, with 0 for none."""
    columns = _columns(header)
    if "date" not in columns:
        return None
    shared = _stated(header) | {role: columns[role] for role in ("date", "underlying") if role in columns}
    parts: tuple[Part, ...] = tuple(
        shared | {"event": event, "amount": columns[event]}
        for event in ("dividend", "split")
        if event in columns
    )
    name = "yahoo_actions" if header.has("dividends", "stocksplits") else "corporate_actions"
    return Layout(name, "events", parts) if parts else None


def _columns(header: Header) -> dict[str, int]:
    """None for prices that have their events beside them, nor for a chain that lacks a column."""
    if header.find(("open", "high", "low", "strike", "bid")) or header.has("price", "close"):
        return {}
    columns = header.find_named(_NAMES)
    described = {"event", "amount"} <= columns.keys() and _names_events(header, columns)
    close = header.find(("close",)).get("close")
    # Beside a price, rows without an event show a history of prices.
    if close is not None and not (described and all(header.below.column(columns["event"]))):
        return {}
    return columns


def _names_events(header: Header, columns: dict[str, int]) -> bool:
    """A column called `type` or `action` may hold anything."""
    if "event" not in columns:
        return False
    cells = header.sample(columns["event"])
    named = header.names[columns["event"]] in _EVENT_NAMES or "event" in header.mapping
    return named or 2 * sum(bool(_KNOWN_EVENT.search(cell)) for cell in cells) > len(cells)


def _stated(header: Header) -> Part:
    return {"underlying": name} if (name := header.stated_underlying()) else {}
