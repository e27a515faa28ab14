"""A short run of benchmarks/fair_backtests.py, whose figures are t-statistics of the seller's P&L."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.fair_backtests import on_chains
from compute.synthetic.economies import BATES, TWO_FACTOR
from compute.time import DayWeights
from pipeline.synthetic import SyntheticMarket
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.markets import SPX, day, run_backtest, spec


def test_nothing_is_earned_in_a_fair_market_with_jumps_and_other_weekends():
    market = replace(SPX, name="SYNTH", settlement_time=None, day_weights=DayWeights(closed=0.2))
    found = on_chains(SyntheticMarket(BATES, days=168, monthlies=2, market=market))
    assert len(found) == 6
    assert max(map(abs, found.values())) < 3


def test_the_twin_shows_its_rich_vol():
    found = on_chains(SyntheticMarket(TWO_FACTOR.with_vol_edge(0.6), days=126, monthlies=2))
    assert min(found["weekly", "straddle"], found["monthly", "straddle"]) > 3


@pytest.mark.parametrize("entry", ["next_day", "expiry"])
def test_a_flat_grid_charges_for_the_variance_that_a_trade_lives_through(flat_grid, entry):
    document = spec(position={"structure": "straddle"}, roll={"cycle": ["weekly", "monthly"], "entry": entry})
    trades = run_backtest(flat_grid, document)["trades"].query("status == 'expired'")
    years = (trades.expiry - trades.entry_date).map(lambda span: span.days / 365)
    charged, realised = trades.entry_vol**2 * years, trades.realised_vol_act365**2 * years
    ratios = np.sqrt(charged.groupby(trades.scenario).sum() / realised.groupby(trades.scenario).sum())
    assert ratios.tolist() == pytest.approx(
        [1, 1], abs=0.04
    )  # calendar time gives 0.83 from Monday to Friday


@pytest.fixture(scope="module")
def flat_grid(tmp_path_factory):
    """The spot moves by exactly a day of the grid's 20% on every trading day."""
    days = SPX.trading_days(day("2021-01-04"), day("2021-06-30")).tolist()
    context = markets.new_context(tmp_path_factory.mktemp("flat_grid"))
    markets.put_grid(context, pd.Series(100 * np.exp(0.2 / np.sqrt(252) * (np.arange(len(days)) % 2)), days))
    return context
