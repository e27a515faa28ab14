"""Overlays, calendars, exits and overlapping rolls, on a flat grid whose prices are known."""

import numpy as np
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

SPOTS = markets.closes()[day("2021-01-15") : day("2021-05-21")]


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    context = markets.new_context(tmp_path_factory.mktemp("flat"))
    markets.put_grid(context, SPOTS)
    return context


def years(trade, end="expiry"):
    return (trade[end] - trade["entry_date"]).days / 365


def test_an_overwrite_returns_what_its_holder_has_at_expiry(flat):
    position = {"structure": ["overwrite", "underwrite"], "side": "long", "moneyness": 1.01}
    results = run_backtest(flat, spec(position=position))
    trades, stats = results["trades"].query("status == 'expired'"), results["backtest_stats"].iloc[0]
    over, under = (trades[trades["scenario"] == each] for each in (0, 1))
    assert list(over["entry_date"][1:]) == list(over["expiry"][:-1])

    start, end = SPOTS[over["entry_date"]].to_numpy(), SPOTS[over["expiry"]].to_numpy()
    life, strike = over.apply(years, axis=1).to_numpy(), over["strike"].to_numpy()
    put = black_scholes(start, strike, life, -1, over["entry_vol"].to_numpy())[0]
    cash = (start + put) * np.exp(RATE * life) - np.maximum(strike - end, 0)
    assert under["trade_return"].to_numpy() == pytest.approx(cash / start - 1, abs=5e-5)  # the clocks change
    # They differ only in the dividends, which follow the spot and not its forward.
    assert over["trade_return"].to_numpy() == pytest.approx(under["trade_return"].to_numpy(), abs=1e-4)
    index = end / start * np.exp(DIVIDEND_YIELD * life)
    assert stats["index_compounded_return"] == pytest.approx(index.prod() - 1, abs=1e-5)
    assert results["ledger"].query("scenario == 0")["index_equity"].iloc[-1] == pytest.approx(
        index.prod(), abs=1e-5
    )
    assert stats["calls_in_the_money"] == np.mean(end > strike)
    x, y = over["trade_return"] - np.expm1(RATE * life), index - np.exp(RATE * life)
    beta, alpha = np.polyfit(y, x, 1)
    expected = beta, 12 * alpha, x.mean() / x.std() * 12**0.5
    assert tuple(stats[["beta", "alpha", "sharpe"]]) == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_a_calendar_ends_with_its_near_leg(flat):
    position = {"structure": ["calendar", "forward_variance_swap"], "side": "long", "far_maturity": "3M"}
    results = run_backtest(flat, spec(position=position | {"weighting": "gamma"}, end=day("2021-02-22")))
    calendar, swap = results["trades"].query("status == 'closed'").to_dict("records")
    assert calendar["exit_date"] == swap["exit_date"] == day("2021-02-19")
    assert calendar["legs"].startswith("-0.5")  # about sqrt(1/3)
    assert calendar["break_even_exit_vol"] == pytest.approx(calendar["forward_vol"], abs=0.003)
    assert calendar["roll_down"] == pytest.approx(calendar["exit_vol"] - calendar["forward_vol"], abs=0.003)
    # What was realised before the near expiry cancels between the two swaps.
    forward = (swap["exit_vol"] ** 2 - swap["forward_vol"] ** 2) / (2 * swap["forward_vol"])
    assert swap["present_value"] == pytest.approx(forward * np.exp(-RATE * years(swap)), abs=1e-7)


def test_an_exit_sells_at_the_days_mark_and_pays_the_spread(flat):
    document = spec(
        position={"exit": "2W", "vol_spread": 0.01}, hedge={"rule": "none"}, end=day("2021-02-17")
    )
    results = run_backtest(flat, document)
    (trade,), ledger = results["trades"].to_dict("records"), results["ledger"]
    assert (trade["status"], trade["exit_date"]) == ("closed", day("2021-02-02"))
    last = ledger.iloc[-1]
    price, _ = black_scholes(last["spot"], trade["strike"], 17 / 365, 1, last["implied_vol"])
    assert last["value"] == pytest.approx(-price, rel=1e-6)
    assert 0 < last["cost"] < ledger["cost"].iloc[0]


def test_overlapping_trades_share_the_money(flat):
    results = run_backtest(
        flat, spec(position={"structure": "overwrite", "side": "long"}, roll={"overlap": 2})
    )
    trades, stats, ledger = results["trades"], results["backtest_stats"].iloc[0], results["ledger"]
    assert list(trades["expiry"][:3]) == list(trades["entry_date"][2:5])
    first, second, third = 1 + trades["trade_return"][:3]
    assert stats["compounded_return"] == pytest.approx((first * third + second) / 2 - 1)
    assert stats["t_statistic"] == pytest.approx(stats["mean_return"] / stats["std_return"] * np.sqrt(3 / 2))
    assert ledger.groupby("date")["equity"].nunique().max() == 1
    alone = ledger[ledger["date"] < trades["entry_date"][1]]
    own = alone["pnl"].cumsum() / trades["capital"][0] + RATE * (alone["date"] - alone["date"].iloc[0]).map(
        lambda span: span.days / 365
    )
    assert alone["equity"].to_numpy() == pytest.approx(1 + own / 2, abs=1e-4)


def test_a_strip_takes_the_listed_strikes(context):
    markets.put_chain(
        context,
        markets.chain(
            SPOTS[day("2021-02-12") : day("2021-02-19")],
            [("SPXW", day("2021-02-19")), ("SPXW", day("2021-03-19"))],
        ),
    )
    position = {"structure": "replicated_variance_swap", "spacing": 0.004, "lowest": 0.97, "highest": 1.03}
    trade = run_backtest(context, spec(position=position, roll={"cycle": "weekly", "entry": "expiry"}))[
        "trades"
    ].iloc[0]
    strikes = [float(leg.split()[-1]) for leg in trade["legs"].split(", ")[1:]]
    assert sorted(set(strikes)) == list(np.arange(round(strikes[0]), strikes[-1] + 1))
    assert trade["status"] == "expired"
    assert abs(trade["pnl"]) < 0.01
