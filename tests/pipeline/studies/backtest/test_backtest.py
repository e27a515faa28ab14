"""Backtests on a vol grid: the ledger, what it may depend on, and what is refused."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.ingest import ingest
from pipeline.surfaces.calibrate import calibrate
from pipeline.tables.inputs import VOL_GRID
from tests.compute.strategies.published import CALL_RETURNS
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.flat import (
    CLOSES,
    EXPIRY,
    SPOTS,
    first_trade,
    maturities,
)
from tests.pipeline.studies.backtest.markets import (
    DIVIDEND_YIELD,
    RATE,
    VOL,
    black_scholes,
    day,
    run_backtest,
    spec,
)

EXAMPLES = Path(__file__).parents[4] / "examples"


def test_a_trade_matches_a_ledger_kept_by_hand(flat):
    results = run_backtest(flat, spec(hedge={"cost": 0.001}))
    trade, ledger = first_trade(results)

    spot = SPOTS[:EXPIRY].to_numpy()
    left = maturities(SPOTS[:EXPIRY].index)
    strike = spot[0] * np.exp((RATE - DIVIDEND_YIELD) * left[0])
    value, delta = black_scholes(spot[:-1], strike, left[:-1], 1, ledger["implied_vol"].to_numpy()[:-1])
    value, delta = np.append(value, max(spot[-1] - strike, 0)), np.append(delta, 0)
    pnl = [-0.001 * delta[0] * spot[0]]
    for k in range(1, len(spot)):
        step = left[k - 1] - left[k]
        shares = delta[k - 1] * np.exp(DIVIDEND_YIELD * step)
        cash = (value[k - 1] - delta[k - 1] * spot[k - 1]) * np.exp(RATE * step)
        pnl.append(cash + shares * spot[k] - value[k] - 0.001 * abs(delta[k] - shares) * spot[k])

    assert (trade["entry_date"], trade["expiry"], trade["status"]) == (day("2021-01-19"), EXPIRY, "expired")
    assert (trade["strike"], trade["entry_vol"]) == (pytest.approx(strike), pytest.approx(VOL, abs=0.003))
    assert ledger["pnl"].to_numpy() == pytest.approx(pnl, abs=1e-10)
    assert ledger["hedge_units"].to_numpy() == pytest.approx(delta, abs=1e-10)
    assert trade["trade_return"] == pytest.approx(sum(pnl) / (0.5 * delta[0] * spot[0]))
    assert trade["present_value"] == pytest.approx(pnl @ np.exp(-RATE * (left[0] - left)))
    assert ledger["equity"].iloc[-1] == pytest.approx(1 + trade["trade_return"])
    squares = np.diff(np.log(spot)) ** 2
    assert trade["realised_vol"] == pytest.approx(np.sqrt(252 * squares.mean()))
    assert trade["realised_vol_act365"] == pytest.approx(np.sqrt(squares.sum() / left[0]))
    finished, statistics = results["trades"].iloc[:2], results["backtest_stats"].iloc[0]
    assert statistics[["total_pnl", "total_cost"]].tolist() == pytest.approx(
        finished[["pnl", "cost"]].sum().tolist()
    )


@pytest.mark.parametrize("rule", ["implied", "none"])
def test_a_conversion_earns_nothing(flat, rule):
    legs = [{"right": "put"}, {"right": "call", "quantity": -1}] + [{"instrument": "underlying"}] * (
        rule == "none"
    )
    document = spec(position={"structure": legs}, hedge={"rule": rule}, market={"rate": 0.05})
    trades = run_backtest(flat, document | {"roll": {"cycle": "weekly", "entry": ["next_day", "expiry"]}})[
        "trades"
    ]
    assert len(trades) > 20
    assert (trades["pnl"] / trades["entry_spot"]).abs().max() < 1e-12


def test_a_leg_that_outlives_the_roll_is_closed_at_its_mark_and_pays_its_spread_again(flat):
    results = run_backtest(
        flat, spec(position={"maturity": "3M", "vol_spread": 0.001}, hedge={"rule": "none"})
    )
    trade, ledger = first_trade(results)
    assert (trade["status"], trade["exit_date"], trade["expiry"]) == ("closed", EXPIRY, day("2021-04-20"))
    left = markets.SPX.maturity(EXPIRY, None, "SPXW", trade["expiry"])
    low, high = black_scholes(
        SPOTS[EXPIRY], trade["strike"], left, 1, ledger["implied_vol"].iloc[-1] - [0.001, 0]
    )[0]
    assert ledger[["value", "cost"]].iloc[-1].tolist() == pytest.approx([-high, high - low], rel=2e-3)

    markets.put_grid(flat, SPOTS.drop(EXPIRY))
    trade, ledger = first_trade(run_backtest(flat, spec(position={"maturity": "3M"})))
    assert (trade["status"], ledger["mark_source"].iloc[-1]) == ("closed_early", "last_mark")


def test_a_variance_swap_is_marked_as_it_accrues_and_pays_its_realised_variance(flat):
    trade, ledger = first_trade(run_backtest(flat, spec(position={"structure": "variance_swap"})))
    strike, left = trade["entry_vol"], maturities(ledger["date"])
    variance = (
        np.append(0, np.diff(np.log(ledger["spot"])) ** 2).cumsum()
        + ledger["implied_vol"].fillna(0) ** 2 * left
    )
    assert strike == pytest.approx(VOL, abs=0.003)
    assert ledger["value"].tolist() == pytest.approx(
        -np.exp(-RATE * left) * (variance / left[0] - strike**2) / (2 * strike)
    )
    assert trade["present_value"] == pytest.approx(np.exp(-RATE * left[0]) * ledger["value"].iloc[-1])
    assert trade["capital"] == pytest.approx(0.5 / (0.7979 * np.sqrt(left[0])), rel=1e-4)
    assert trade["legs"] == f"-1 variance_swap {strike:g}"


def test_the_ledger_says_where_the_grid_ends(flat):
    trade, ledger = first_trade(run_backtest(flat, spec()))
    sources = ledger.set_index("date")["mark_source"]
    assert list(sources.iloc[[0, -2, -1]]) == ["surface", "extrapolated", "payoff"]
    assert trade["extrapolated_marks"] == (sources == "extrapolated").sum()
    assert trade["surface_marks"] + trade["extrapolated_marks"] == len(ledger) - 1


def test_lists_are_axes_and_long_mirrors_short(flat):
    results = run_backtest(
        flat, spec(position={"structure": ["put", "butterfly"], "side": ["long", "short"]})
    )
    statistics = results["backtest_stats"]
    assert list(statistics["position_structure"]) == ["put", "put", "butterfly", "butterfly"]
    assert list(statistics["position_width"].fillna(0)) == [0, 0, 0.05, 0.05]
    pnl = results["ledger"].pivot(index="date", columns="scenario", values="pnl")
    assert pnl[0].abs().sum() > 0.1
    np.testing.assert_allclose(pnl[[0, 2]], -pnl[[1, 3]], atol=1e-12)


def test_a_structure_is_the_sum_of_its_legs(flat):
    put, call = {"right": "put", "moneyness": 0.95}, {"right": "call", "moneyness": 1.05, "quantity": -1}
    trades = run_backtest(flat, spec(position={"structure": ["risk_reversal", [put], [call]]}))["trades"]
    pnl = trades.pivot(index="entry_date", columns="scenario", values="pnl")
    np.testing.assert_allclose(pnl[0], pnl[1] + pnl[2])


def test_an_open_trade_is_marked_but_not_counted(flat):
    results = run_backtest(flat, spec())
    trades, statistics = results["trades"], results["backtest_stats"].iloc[0]
    assert list(trades["status"]) == ["expired", "expired", "open"]
    assert trades.iloc[-1][["trade_return", "exit_date"]].isna().all()
    assert results["ledger"]["date"].max() == SPOTS.index[-1]
    assert (statistics["trades"], statistics["still_open"]) == (2, 1)
    assert statistics["compounded_return"] == pytest.approx((1 + trades["trade_return"]).prod() - 1)


def test_too_short_a_history_gives_nulls_with_a_reason(flat):
    statistics = run_backtest(flat, spec(end=day("2021-02-01")))["backtest_stats"].iloc[0]
    assert statistics[["mean_return", "t_statistic", "total_pnl"]].isna().all()
    assert "No trade has finished" in statistics["reason"]


def test_a_loss_of_all_capital_ends_the_trade_and_the_equity(flat):
    document = spec(position={"structure": "straddle"}, hedge={"rule": "none"}, sizing={"capital": 0.0005})
    results = run_backtest(flat, document | {"position": document["position"] | {"side": ["long", "short"]}})
    trades, ledger = results["trades"], results["ledger"]
    lost = trades[trades["status"] == "total_loss"].iloc[0]
    rows = ledger[(ledger["scenario"] == lost["scenario"]) & (ledger["entry_date"] == lost["entry_date"])]
    assert list(rows["pnl"].cumsum() <= -lost["capital"]) == [False] * (len(rows) - 1) + [True]
    assert (lost["trade_return"], lost["exit_date"]) == (-1, rows["date"].iloc[-1])
    assert lost["exit_date"] < lost["expiry"]
    statistics = results["backtest_stats"].iloc[lost["scenario"]]
    assert statistics[["compounded_return", "max_daily_drawdown"]].tolist() == [-1, -1]


def test_an_unquoted_leg_pays_its_vol_spread_once(flat):
    trade, ledger = first_trade(run_backtest(flat, spec(position={"vol_spread": 0.001})))
    low, high = (
        black_scholes(SPOTS.iloc[0], trade["strike"], maturities(SPOTS.index[:1])[0], 1, vol)[0]
        for vol in (VOL - 0.001, VOL)
    )
    assert ledger["cost"].iloc[0] == trade["cost"] == pytest.approx(high - low, rel=1e-3)
    assert "No spread was paid" in run_backtest(flat, spec(position={"spread": 1}))["trades"]["note"][0]


def test_nothing_depends_on_later_data(context):
    cut = day("2021-03-04")
    document = spec(
        market={},
        roll={"cycle": ["weekly", "monthly"]},
        hedge={"rule": ["implied", "trailing", "forecast", "smile", "min_variance"], "cost": 0.001},
        sizing={"rule": "egarch"},
    )

    def up_to_the_cut(factor):
        """`factor` multiplies every later price, vol and rate; NaN removes them."""
        change = pd.Series(np.where(CLOSES.index > cut, factor, 1.0), CLOSES.index)
        vols = (VOL * (100 / SPOTS) ** 2 * change).dropna()
        markets.put_grid(context, (SPOTS * change).dropna(), vols, skew=-0.4)
        markets.put_index(context, (CLOSES * change).dropna())
        markets.put_rates(context, change.dropna().index, RATE * change.dropna().to_numpy())
        results = run_backtest(context, document)
        trades, ledger = results["trades"], results["ledger"]
        earlier = trades[trades["expiry"] <= cut], ledger[ledger["date"] <= cut]
        return *(rows.reset_index(drop=True) for rows in earlier), ledger["pnl"].sum()

    trades, ledger, total = up_to_the_cut(1.0)
    assert trades["forecast_vol"].notna().all()
    assert not ledger[ledger["date"] == cut]["hedge_fallback"].any()
    for factor in (1.2, np.nan):
        other_trades, other_ledger, other_total = up_to_the_cut(factor)
        assert other_total != total
        pd.testing.assert_frame_equal(other_trades, trades, check_exact=True)
        pd.testing.assert_frame_equal(other_ledger, ledger, check_exact=True)


def test_a_backtest_writes_nothing(flat):
    before = flat.store.files.modified("")
    run_backtest(flat, tomllib.loads((EXAMPLES / "monthly_straddle_hedges.toml").read_text()))
    assert flat.store.files.modified("") == before


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (spec(underlying="NDX"), r"no options on NDX \(it has SPX\)"),
        (spec(end=day("2020-01-01")), "no surface with a spot up to `end`"),
        (
            spec(roll={"cycle": "mar_jun_sep_dec"}, end=day("2021-03-01")),
            "no day on which a mar_jun_sep_dec trade",
        ),
        (spec(position={"moneyness": 4}), "entered no trade.*`sizing.capital`"),
        (spec(start=day("2021-03-01"), end=day("2021-02-01")), "`start` is after `end`"),
        (spec(hedge={"rul": "smile"}), "unknown key `hedge.rul` .did you mean `rule`"),
        (spec(hedge={"lag": 1}), "`hedge.lag` has no effect"),
        (spec(market={"rate": 3}), "Write it as a decimal"),
        (spec(position={"structure": "condor"}), "`condor` is not known"),
        (spec(position={"structure": "strangle", "moneyness": 0.1, "width": 0.2}), "at or below zero"),
        (spec(position={"moneyness": [1.0] * 501}), "past the limit"),
    ],
)
def test_refusals_name_the_file_and_the_cause(flat, document, message):
    with pytest.raises(InputError, match=f"^test.toml.*{message}"):
        run_backtest(flat, document)


def test_the_example_follows_the_published_trades(context, market_data):
    files = ["spx_vol_grid_2011_2022.xlsx", "rates/DGS3MO.csv"]
    ingest(context, [str(market_data / name) for name in files])
    last = day("2020-10-16")
    history = context.store.history
    history.replace_all(VOL_GRID, "SPX", history.read(VOL_GRID, "SPX", day("2011-10-24"), last))
    calibrate(context, "SPX")

    trades = run_backtest(context, tomllib.loads((EXAMPLES / "quarterly_short_call.toml").read_text()))[
        "trades"
    ]
    assert list(trades["entry_date"].iloc[[0, -1]]) == [day("2011-10-24"), day("2020-07-20")]
    assert list(trades["status"]) == ["expired"] * 36
    assert np.corrcoef(trades["trade_return"], CALL_RETURNS[-36:])[0, 1] >= 0.97
    assert np.abs(trades["trade_return"] - CALL_RETURNS[-36:]).mean() < 0.006
