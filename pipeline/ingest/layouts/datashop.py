"""Cboe DataShop's end-of-day files, with a 15:45 snapshot and often the close in each row."""

import re

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout


def end_of_day(header: Header) -> Layout | None:
    """Quotes and spot come from one snapshot: the close if the file has it."""
    for suffix, time in (("eod", None), ("1545", "15:45")):
        if not header.has(f"ask{suffix}"):
            continue
        asks = header.below.column(header.names.index(f"ask{suffix}"))
        part = contract_part(header, [name.removesuffix(suffix) for name in header.names])
        if is_complete(part) and any(re.search("[1-9]", ask) for ask in asks):
            return Layout("cboe_datashop", "chain", (part | {"time": time} if time else part,))
    return None
