"""The National Stock Exchange of India's closing prices: the bhavcopy, old and new, and contract histories."""

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout

_CLOSES = ("clspric", "close", "closeprice")


def bhavcopy(header: Header) -> Layout | None:
    """The closing price, since on its last day an option's settlement price is the index level."""
    close = next((header.names.index(name) for name in _CLOSES if header.has(name)), None)
    if close is None or header.find(("bid",)) or not (right := header.find(("right",))):
        return None
    if {"CE", "PE", "CA", "PA"}.isdisjoint(header.below.column(right["right"])):
        return None
    part = contract_part(header) | {"last": close}
    return (
        Layout("nse_bhavcopy", "chain", (part,), currency="INR", traded_only=True)
        if is_complete(part)
        else None
    )
