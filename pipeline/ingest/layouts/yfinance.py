"""Option chains and price histories as yfinance and pandas save them."""

from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.layouts.prices import PRICE_ROLES


def option_chain(header: Header) -> Layout | None:
    """There is no quote date; the time of each last trade only bounds it."""
    if not header.has("contractsymbol", "lasttradedate") or not is_complete(part := contract_part(header)):
        return None
    return Layout("yfinance", "chain", (part | {"last_trade": header.names.index("lasttradedate")},))


def price_history(header: Header) -> Layout | None:
    """A row of fields and a row of tickers, in either order, then usually a row that says Date."""
    below = [header.below.row(index) for index in range(min(2, len(header.below)))]
    tickers = next((row for row in [*header.titles[-1:], *below[:1]] if plain(row[0]) == "ticker"), None)
    if header.names[0] != "price" or tickers is None or len(tickers) != len(header.names):
        return None
    parts: list[Part] = []
    for ticker in dict.fromkeys(tickers[1:]):
        names = [name if each == ticker else "" for name, each in zip(header.names, tickers, strict=True)]
        parts.append({"date": 0, "underlying": ticker, **header.find(PRICE_ROLES, names)})
    if not parts or not all("close" in part for part in parts):
        return None
    more = sum(plain(row[0]) in ("ticker", "date", "datetime") for row in below)
    return Layout("yahoo_prices", "prices", tuple(parts), more_header_rows=more)
