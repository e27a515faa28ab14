"""Columns of a backtest that its P&L does not vouch for."""

from types import SimpleNamespace

import numpy as np
import pytest

from pipeline.studies.backtest.estimates import Estimator
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.markets import DIVIDEND_YIELD, RATE, VOL, day, run_backtest, spec

SPOTS = markets.closes()[day("2021-01-11") : day("2021-01-29")]
WEEKLY = {"cycle": "weekly"}
SKEW = -0.4


@pytest.fixture(scope="module")
def skewed(tmp_path_factory):
    """Three weeks, of which the second lacks its Friday."""
    context = markets.new_context(tmp_path_factory.mktemp("skewed"))
    markets.put_grid(context, SPOTS.drop(day("2021-01-22")), skew=SKEW)
    return context


@pytest.fixture(scope="module")
def weeks(skewed):
    return run_backtest(skewed, spec(roll=WEEKLY))


def test_equity_compounds_from_each_trade_into_the_next(weeks):
    closing = weeks["ledger"].groupby("entry_date")["equity"].last()
    assert len(closing) == 3
    assert closing.tolist() == pytest.approx((1 + weeks["trades"]["trade_return"]).cumprod().tolist())


def test_a_trade_closed_early_realises_the_vol_of_the_days_that_it_saw(weeks):
    trade = weeks["trades"].iloc[1]
    returns = np.diff(np.log(SPOTS[day("2021-01-19") : day("2021-01-21")]))
    assert trade["status"] == "closed_early"
    assert trade["realised_vol"] == pytest.approx(np.sqrt(252 * np.mean(returns**2)))


def test_a_wing_is_priced_at_its_own_strikes_vol(skewed):
    position = {"structure": "put", "reference": "spot", "moneyness": [0.95, 1.0], "maturity": "3M"}
    trades = run_backtest(skewed, spec(roll=WEEKLY, position=position))["trades"]
    assert trades.groupby("scenario")["entry_vol"].first().tolist() == pytest.approx(
        [VOL + SKEW * np.log(0.95), VOL], abs=1e-3
    )


def test_the_forward_without_dividends_grows_at_the_rate_alone(skewed):
    document = spec(roll=WEEKLY, position={"reference": "forward_without_dividends"})
    trade = run_backtest(skewed, document)["trades"].iloc[0]
    assert trade["strike"] == pytest.approx(SPOTS.iloc[0] * np.exp(RATE * 4 / 365))


def test_a_strangle_is_struck_a_width_either_side(skewed):
    document = spec(roll=WEEKLY, position={"structure": "strangle", "reference": "spot", "width": 0.02})
    legs = run_backtest(skewed, document)["trades"]["legs"][0]
    assert legs == f"-1 P {0.98 * SPOTS.iloc[0]:g}, -1 C {1.02 * SPOTS.iloc[0]:g}"


def test_a_trade_that_expires_on_the_last_day_of_the_history_is_finished(weeks):
    assert weeks["trades"].iloc[-1][["status", "exit_date"]].tolist() == ["expired", SPOTS.index[-1]]


def test_a_near_leg_that_cannot_be_settled_keeps_its_last_mark_while_the_far_one_goes_on(skewed):
    legs = [{"right": "call", "maturity": 3.5 / 365}, {"right": "call"}]
    ledger = run_backtest(skewed, spec(position={"structure": legs}))["ledger"].set_index("date")
    assert ledger["mark_source"].str.contains("last_mark").tolist() == [False] * 3 + [True] * 5
    assert ledger["pnl"].notna().all()


def test_shares_have_no_vega_to_pay_a_vol_spread_on(skewed):
    call, shares = {"right": "call"}, {"instrument": "underlying"}
    document = spec(roll=WEEKLY, position={"structure": [[call], [call, shares]], "vol_spread": 0.01})
    alone, covered = run_backtest(skewed, document)["trades"].groupby("scenario")["cost"].sum()
    assert covered == pytest.approx(alone)
    assert alone > 0


@pytest.fixture(scope="module")
def listed(tmp_path_factory):
    """One week, with two absurd quotes at the money on each of three days."""
    context = markets.new_context(tmp_path_factory.mktemp("listed"))
    quotes = markets.chain(SPOTS[:5], [("SPXW", day("2021-01-15")), ("SPX", day("2021-03-19"))])
    absurd = quotes["date"].isin(SPOTS.index[1:4]) & (quotes["strike"] == round(SPOTS.iloc[0]))
    quotes.loc[absurd & (quotes["root"] == "SPXW"), ["bid", "ask"]] = 49.0, 50.0
    markets.put_chain(context, quotes)
    position = {"structure": "straddle", "spread": 1}
    return run_backtest(context, spec(market={}, roll=WEEKLY, position=position))["trades"]


def test_a_chain_gives_its_own_rate_and_dividend_yield(listed):
    assert listed.loc[0, ["rate", "dividend_yield"]].tolist() == pytest.approx(
        [RATE, DIVIDEND_YIELD], abs=3e-3
    )


def test_the_spread_paid_is_the_entry_days(listed):
    assert listed.loc[0, "cost"] == pytest.approx(2 * 0.01)


def test_doubted_quotes_are_counted_by_the_day(listed):
    assert listed.loc[0, "doubted_quotes"] == 3


@pytest.mark.parametrize(("missing", "has_vol"), [(9, True), (10, False)])
def test_a_trailing_vol_needs_more_than_half_of_its_returns(missing, has_vol):
    returns = np.append(np.full(missing, np.nan), np.linspace(-0.01, 0.01, 20 - missing))
    today = SimpleNamespace(past=SimpleNamespace(daily_returns=lambda days, lag: returns))
    vol = pytest.approx(np.nanstd(returns, ddof=1) * np.sqrt(252)) if has_vol else None
    assert Estimator("1M").sample_vol(today, 30, 0) == vol
