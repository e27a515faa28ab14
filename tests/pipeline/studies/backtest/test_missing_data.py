"""Backtests on a vol grid, with each kind of hole in the data."""

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.tables.inputs import VOL_GRID
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.flat import (
    CLOSES,
    EXPIRY,
    SPOTS,
    first_trade,
)
from tests.pipeline.studies.backtest.markets import (
    DIVIDEND_YIELD,
    day,
    run_backtest,
    spec,
)


def test_the_hedge_stands_still_over_missing_days(flat):
    markets.put_grid(flat, SPOTS.drop([day("2021-01-19"), day("2021-02-02"), day("2021-02-03")]))
    trade, ledger = first_trade(run_backtest(flat, spec()))
    assert (trade["entry_date"], trade["days_late"], trade["missing_days"]) == (day("2021-01-20"), 1, 2)
    before, after = (ledger[ledger["date"] == day(date)].iloc[0] for date in ("2021-02-01", "2021-02-04"))
    assert after["hedge_pnl"] == pytest.approx(before["hedge_units"] * (after["spot"] - before["spot"]))
    assert after["dividend"] == pytest.approx(
        np.expm1(3 / 365 * DIVIDEND_YIELD) * before["hedge_units"] * after["spot"]
    )


def test_a_day_with_no_spot_is_a_missing_day(flat):
    markets.put_grid(flat, SPOTS.mask(SPOTS.index == day("2021-02-02")))
    trade, ledger = first_trade(run_backtest(flat, spec()))
    assert trade["missing_days"] == 1
    assert day("2021-02-02") not in set(ledger["date"])


def test_a_roll_with_no_data_near_it_is_skipped(flat):
    markets.put_grid(flat, SPOTS.drop(SPOTS[day("2021-02-22") : day("2021-03-01")].index))
    results = run_backtest(flat, spec())
    skipped = results["trades"].iloc[1]
    assert (skipped["status"], skipped["entry_date"]) == ("skipped", day("2021-02-22"))
    assert "No surface" in skipped["note"]
    assert results["backtest_stats"].iloc[0][["trades", "skipped"]].tolist() == [1, 1]


def test_a_missing_expiry_day_settles_on_the_index_or_closes_early(flat):
    whole, _ = first_trade(run_backtest(flat, spec()))
    markets.put_grid(flat, SPOTS.drop(EXPIRY))
    trade, ledger = first_trade(run_backtest(flat, spec()))
    assert (trade["status"], ledger["mark_source"].iloc[-1], ledger["pnl"].iloc[-1]) == (
        "closed_early",
        "last_mark",
        pytest.approx(0, abs=1e-12),
    )

    markets.put_index(flat, CLOSES)
    trade, _ = first_trade(run_backtest(flat, spec()))
    assert (trade["settled_on"], trade["pnl"]) == ("close", whole["pnl"])


def test_prices_adjusted_for_a_split_do_not_settle_the_options(flat):
    whole, _ = first_trade(run_backtest(flat, spec()))
    markets.put_index(flat, CLOSES / 4)
    trade, _ = first_trade(run_backtest(flat, spec()))
    assert (trade["settled_on"], trade["pnl"]) == ("snapshot", whole["pnl"])


def test_corrected_data_must_be_calibrated_first(flat):
    grid = flat.store.history.read(VOL_GRID, "SPX").to_pandas()
    markets.put(flat, VOL_GRID, grid.assign(spot=grid["spot"].mask(grid["date"] == EXPIRY, 90.0)))
    with pytest.raises(InputError, match=r"not calibrated .*, the first on 2021-02-19"):
        run_backtest(flat, spec())


def test_rates_come_from_the_curve_of_the_entry_day_or_the_roll_is_skipped(flat):
    document = spec(market={})
    with pytest.raises(InputError, match=r"no USD rates .* set `market.rate`"):
        run_backtest(flat, document)

    markets.put_rates(flat, [day("2021-01-15"), day("2021-01-20")], [0.04, 0.09])
    trades = run_backtest(flat, document)["trades"]
    assert trades.iloc[0][["rate", "rate_source", "dividend_yield"]].tolist() == [0.04, "curve", 0]
    assert "Dividends are taken as zero" in trades["note"][0]
    assert list(trades["status"][1:]) == ["skipped"] * 2
    assert "No USD rate" in trades["note"][1]
