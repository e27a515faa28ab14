"""The four kinds of market data: how records become rows, and of which table."""

from pipeline.ingest.kinds.chain import parse_chain
from pipeline.ingest.kinds.curves import parse_grid, parse_rates
from pipeline.ingest.kinds.prices import parse_prices
from pipeline.tables.inputs import INDEX, QUOTES, RATES, VOL_GRID

PARSERS = {"chain": parse_chain, "vol_grid": parse_grid, "prices": parse_prices, "rates": parse_rates}
TABLES = {"chain": QUOTES, "vol_grid": VOL_GRID, "prices": INDEX, "rates": RATES}
