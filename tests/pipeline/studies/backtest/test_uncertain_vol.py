import math

import pandas as pd
import pytest

from compute.pricing import black
from pipeline.errors import InputError
from tests.pipeline.studies.backtest.markets import (
    DIVIDEND_YIELD,
    RATE,
    SPX,
    day,
    put_grid,
    run_backtest,
    spec,
)

HEDGE = {"rule": "uncertain_vol", "vol_low": 0.1, "vol_high": 0.3}


def test_a_sold_call_is_bid_at_the_high_vol_and_offered_at_the_low(context):
    put_grid(context, pd.Series(100.0, SPX.trading_days(day("2021-02-22"), day("2021-02-24")).tolist()))
    trade = run_backtest(context, spec(hedge=HEDGE))["trades"].dropna(subset="strike").iloc[0]
    years = SPX.maturity(trade.entry_date, None, "SPXW", trade.expiry)
    forward, discount = 100 * math.exp((RATE - DIVIDEND_YIELD) * years), math.exp(-RATE * years)
    prices = [-discount * black.price(forward, trade.strike, years, vol, 1.0) for vol in (0.3, 0.1)]
    assert [trade.uncertain_bid, trade.uncertain_offer] == pytest.approx(prices, abs=0.003)


def test_a_swap_that_the_band_cannot_price_is_refused(context):
    legs = [{"right": "call"}, {"instrument": "volatility_swap"}]
    with pytest.raises(InputError, match="prices no swap but an uncapped variance swap"):
        run_backtest(context, spec(position={"structure": legs}, hedge=HEDGE))
