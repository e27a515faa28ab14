"""ORATS' strikes, under the names of its files or of its API."""

from dataclasses import replace

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import calls_beside_puts
from pipeline.ingest.layouts.layout import Layout, Part

_OWN_NAMES = ("stkpx", "expirdate", "smvvol", "smoothsmvvol")


def strikes(header: Header) -> Layout | None:
    """For an index, the stock price is implied for each expiry, and the level is the spot. A stock has no spot."""
    if not any(map(header.has, _OWN_NAMES)) or not (layout := calls_beside_puts(header)):
        return None
    columns = header.find_named(
        {"spot": ("spotpx", "spotprice"), "stock": ("stkpx", "stockprice"), "vol": ("smvvol", "smoothsmvvol")}
    )
    spots: Part = {}
    if {"spot", "stock"} <= columns.keys():
        spots = {"spot": columns["spot"], "spot_bid": columns["stock"], "spot_ask": columns["stock"]}
    smoothed: Part = {"vendor_vol": columns["vol"]} if "vol" in columns else {}
    parts = tuple(smoothed | part | spots for part in layout.parts)
    return replace(layout, name="orats", parts=parts, american=True)
