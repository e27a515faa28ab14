"""ORATS' strikes files."""

from dataclasses import replace

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import calls_beside_puts
from pipeline.ingest.layouts.layout import Layout, Part


def strikes(header: Header) -> Layout | None:
    """For an index, `stkPx` is implied for each expiry and `spot_px` is the level. A stock has only the first."""
    if not header.has("stkpx", "spotpx") or not (layout := calls_beside_puts(header)):
        return None
    stock = header.names.index("stkpx")
    spots: Part = {"spot": header.names.index("spotpx"), "spot_bid": stock, "spot_ask": stock}
    return replace(layout, name="orats", parts=tuple(part | spots for part in layout.parts), american=True)
