"""OptionMetrics' option prices, whichever columns the extract has."""

from pipeline.ingest.cells.symbols import is_ticker
from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout


def option_prices(header: Header) -> Layout | None:
    if not header.has("exdate", "strikeprice") or not is_complete(part := contract_part(header)):
        return None
    # Before 2010 a contract's symbol and root do not name its underlying.
    symbol = header.names.index("symbol") if header.has("symbol") else None
    if symbol is not None and not all(map(is_ticker, header.sample(symbol))):
        part = {role: place for role, place in part.items() if place != symbol} | {"symbol": symbol}
    if "underlying" not in part and header.has("suffix"):
        part.pop("root", None)
    if header.has("ssflag"):
        part["adjusted"] = header.names.index("ssflag")
    return Layout("optionmetrics", "chain", (part,), strikes_in_thousandths=True)
