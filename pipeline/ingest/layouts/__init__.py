"""Layouts, each a function from a header to a `Layout`, or to None if the table is not of that kind."""

from pipeline.ingest.layouts import (
    cboe,
    chains,
    datashop,
    grids,
    nse,
    optionmetrics,
    orats,
    prices,
    rates,
    yfinance,
)

# The first that answers is taken, so vendors come before the layouts that go by usual names alone.
LAYOUTS = (
    cboe.website_table,
    cboe.website_json,
    datashop.end_of_day,
    optionmetrics.option_prices,
    nse.bhavcopy,
    orats.strikes,
    yfinance.option_chain,
    chains.calls_beside_puts,
    chains.calls_facing_puts,
    chains.row_per_contract,
    grids.long_grid,
    grids.wide_grid,
    grids.grid_with_tenor_rows,
    grids.grid_with_moneyness_rows,
    rates.series_in_columns,
    rates.series_in_rows,
    rates.long_curve,
    rates.wide_curve,
    yfinance.price_history,
    prices.prices_under_tickers,
    prices.daily_prices,
    prices.prices_by_name,
)
