"""Backtests on chains: listed contracts, quotes as marks, and how options settle."""

import shutil

import pytest

from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.markets import (
    DIVIDEND_YIELD,
    RATE,
    black_scholes,
    day,
    run_backtest,
    spec,
)

SPOTS = markets.closes()[day("2021-01-11") : day("2021-01-15")]
EXPIRY = day("2021-01-15")  # a third Friday, on which the SPX root settles in the morning
LATER = [("SPX", day("2021-02-19")), ("SPX", day("2021-03-19"))]
MORNING = markets.chain(SPOTS, [("SPX", EXPIRY), *LATER])
BOTH = markets.chain(SPOTS, [("SPX", EXPIRY), ("SPXW", EXPIRY), *LATER])


def weekly(context, **position):
    results = run_backtest(context, spec(market={}, roll={"cycle": "weekly"}, position=position))
    return results["trades"].iloc[0], results["ledger"]


@pytest.fixture(scope="module")
def listed_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("listed")
    markets.put_chain(markets.new_context(folder), BOTH)
    return folder


@pytest.fixture
def listed(listed_store, tmp_path):
    return markets.new_context(shutil.copytree(listed_store, tmp_path / "listed"))


def test_the_nearest_listed_strike_is_marked_at_mid_and_settles_at_the_close(listed):
    trade, ledger = weekly(listed, spread=1)
    left = [markets.SPX.maturity(date, None, "SPXW", EXPIRY) for date in SPOTS.index[:-1]]
    values, deltas = zip(
        *(black_scholes(s, trade["strike"], t, 1) for s, t in zip(SPOTS, left, strict=False)), strict=True
    )

    assert trade["strike"] == round(SPOTS.iloc[0])
    assert list(ledger["mark_source"]) == ["quote"] * 4 + ["payoff"]
    assert list(-ledger["value"]) == pytest.approx([*values, max(SPOTS[EXPIRY] - trade["strike"], 0)])
    assert list(ledger["hedge_units"][:-1]) == pytest.approx(deltas, abs=2e-3)
    assert (trade["quoted_marks"], trade["cost"]) == (4, pytest.approx(0.01))


def test_without_curves_the_options_own_forward_gives_the_carry(listed):
    trade, _ = weekly(listed)
    assert trade["rate_source"] == "options"
    assert trade["rate"] - trade["dividend_yield"] == pytest.approx(RATE - DIVIDEND_YIELD, abs=2e-3)


@pytest.mark.parametrize(("bid", "doubted"), [(0.0, 0), (49.0, 1)])
def test_the_surface_marks_a_leg_whose_quote_is_one_sided_or_absurd(listed, bid, doubted):
    trade, whole = weekly(listed, structure="straddle")
    lost = (BOTH["date"] == day("2021-01-12")) & (BOTH["strike"] == trade["strike"]) & (BOTH["right"] == "P")
    markets.put_chain(listed, BOTH.assign(bid=BOTH["bid"].mask(lost, bid), ask=BOTH["ask"].mask(lost, 50.0)))
    trade, ledger = weekly(listed, structure="straddle")
    assert list(ledger["mark_source"][:3]) == ["quote", "quote+surface", "quote"]
    assert ledger["value"][1] == pytest.approx(whole["value"][1], abs=0.01)
    assert (trade["quoted_marks"], trade["surface_marks"], trade["doubted_quotes"]) == (3, 1, doubted)


def test_a_strike_far_from_any_listed_is_kept_as_asked(listed):
    trade, ledger = weekly(listed, structure="put", moneyness=1.5, reference="spot")
    assert trade["strike"] == pytest.approx(1.5 * SPOTS.iloc[0])
    assert ledger["mark_source"][0] == "extrapolated"
    assert "entry price is extrapolated" in trade["note"]


def test_wings_are_not_rounded_onto_one_strike(listed):
    trade, _ = weekly(listed, structure="strangle", width=0.0001)
    put, call = (float(leg.split()[-1]) for leg in trade["legs"].split(", "))
    assert put < call


def test_a_morning_settlement_takes_the_open_and_never_the_close(context):
    markets.put_chain(context, MORNING)
    markets.put_index(context, SPOTS)
    trade, ledger = weekly(context, spread=1)
    assert (trade["status"], ledger["spot"].iloc[-1]) == ("closed_early", SPOTS.iloc[-2])
    assert trade["cost"] == pytest.approx(0.02)

    markets.put_index(context, SPOTS, open=110.0)
    trade, ledger = weekly(context)
    assert (trade["status"], trade["settled_on"]) == ("expired", "open")
    assert ledger["value"].iloc[-1] == pytest.approx(trade["strike"] - 110)
    assert "stands in" in trade["note"]


def test_a_hedge_set_before_the_close_does_not_know_it(context):
    markets.put_chain(context, BOTH.assign(quote_hour=15.0))
    closes, today = markets.closes(), day("2021-01-13")

    def hedges(close):
        markets.put_index(context, closes.mask(closes.index == today, close))
        document = spec(market={}, roll={"cycle": "weekly"}, hedge={"rule": "trailing"})
        return run_backtest(context, document)["ledger"].set_index("date")["hedge_units"]

    true, other = hedges(closes[today]), hedges(1.1 * closes[today])
    assert true[:today].tolist() == other[:today].tolist()
    assert true[day("2021-01-14")] != other[day("2021-01-14")]


def test_an_expiry_that_the_chain_does_not_list_is_counted(context):
    markets.put_chain(context, markets.chain(SPOTS, LATER))
    trade, _ = weekly(context)
    assert trade["unlisted_expiries"] == 1
    assert "could not have been traded" in trade["note"]


def test_a_leg_with_its_own_maturity_takes_the_nearest_listed_expiry(listed):
    trade, ledger = weekly(
        listed, structure=[{"right": "C", "quantity": -1}, {"right": "C", "maturity": "2M"}], reference="spot"
    )
    strike = round(SPOTS.iloc[0])
    assert trade["legs"] == f"+1 C {strike} 2021-01-15, -1 C {strike} 2021-03-19"
    assert (trade["status"], trade["unlisted_expiries"], ledger["mark_source"].iloc[-1]) == (
        "closed",
        0,
        "payoff+quote",
    )
    far = black_scholes(SPOTS[EXPIRY], strike, markets.SPX.maturity(EXPIRY, None, *LATER[1]), 1)[0]
    assert ledger["value"].iloc[-1] == pytest.approx(max(SPOTS[EXPIRY] - strike, 0) - far)
