"""A flat vol grid over ten weeks, and the first trade on it."""

import numpy as np

from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.markets import (
    day,
)

CLOSES = markets.closes()
SPOTS = CLOSES[day("2021-01-19") : day("2021-03-31")]
EXPIRY = day("2021-02-19")


def first_trade(results):
    trade = results["trades"].iloc[0]
    ledger = results["ledger"]
    return trade, ledger[(ledger["entry_date"] == trade["entry_date"]) & (ledger["scenario"] == 0)]


def maturities(dates):
    return np.array([markets.SPX.maturity(date, None, "SPXW", EXPIRY) for date in dates])


def variance_years(start, end=EXPIRY):
    """Counted by hand: a trading day weighs 1 and a closed day 0.05."""
    sessions = len(markets.SPX.trading_days(start, end)) - 1
    return (sessions + 0.05 * ((end - start).days - sessions)) / (252 + 0.05 * 113.25)
