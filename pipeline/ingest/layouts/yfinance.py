"""Option chains and price histories as yfinance and pandas save them."""

from pipeline.ingest.columns import Header, plain
from pipeline.ingest.layouts.chains import contract_part, is_complete
from pipeline.ingest.layouts.layout import Layout, Part
from pipeline.ingest.layouts.prices import PRICE_ROLES


def option_chain(header: Header) -> Layout | None:
    """There is no quote date; the time of each last trade only bounds it."""
    named = header.has("contractsymbol") or header.has("contractname")
    if not named or not header.has("lasttradedate") or not is_complete(part := contract_part(header)):
        return None
    return Layout("yfinance", "chain", (part | {"last_trade": header.names.index("lasttradedate")},))


def price_history(header: Header) -> Layout | None:
    """A row of fields and a row of tickers, in either order, then usually a row that says Date."""
    below = [header.below.row(index) for index in range(min(2, len(header.below)))]
    tickers = next((row for row in [*header.titles[-1:], *below[:1]] if "ticker" in map(plain, row)), [])
    if not tickers or not header.has("price"):
        return None
    date = header.names.index("price")
    parts: list[Part] = []
    for ticker in dict.fromkeys(each for each in tickers if each and plain(each) != "ticker"):
        names = [name if each == ticker else "" for name, each in zip(header.names, tickers, strict=False)]
        if "close" in (columns := header.find(PRICE_ROLES, names)):
            parts.append({"date": date, "underlying": ticker, **columns})
    more = sum(not {"ticker", "date", "datetime"}.isdisjoint(map(plain, row)) for row in below)
    return Layout("yahoo_prices", "prices", tuple(parts), more_header_rows=more) if parts else None
