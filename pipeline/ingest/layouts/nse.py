"""The National Stock Exchange of India's derivatives bhavcopy, before and after its change of July 2024."""

from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout

_CLOSE_BY_RIGHT = {"optntp": "clspric", "optiontyp": "close"}


def bhavcopy(header: Header) -> Layout | None:
    """The closing price, since on its last day an option's settlement price is the index level."""
    for right, close in _CLOSE_BY_RIGHT.items():
        if header.has(right, close):
            part = contract_part(header) | {"last": header.names.index(close)}
            if is_complete(part):
                return Layout("nse_bhavcopy", "chain", (part,), currency="INR", traded_only=True)
    return None
