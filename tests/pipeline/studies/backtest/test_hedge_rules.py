"""The hedge rules and the sizing that rest on history."""

import numpy as np
import pandas as pd
import pytest

from compute.strategies.egarch import fit_egarch
from tests.pipeline.studies.backtest import markets
from tests.pipeline.studies.backtest.flat import (
    CLOSES,
    SPOTS,
    first_trade,
    maturities,
    variance_years,
)
from tests.pipeline.studies.backtest.markets import (
    VOL,
    black_scholes,
    day,
    run_backtest,
    spec,
)


@pytest.mark.parametrize("lag", [0, 1])
def test_the_trailing_hedge_uses_thirty_calendar_days_of_returns(flat, lag):
    markets.put_index(flat, CLOSES)
    trade, ledger = first_trade(run_backtest(flat, spec(hedge={"rule": "trailing", "lag": lag})))
    row = ledger[ledger["date"] == day("2021-02-10")].iloc[0]
    returns = np.log(CLOSES).diff()[
        day("2021-01-12") - pd.Timedelta(days=lag) : day(f"2021-02-{10 - lag:02d}")
    ]
    vol = returns.std() * np.sqrt(252 * variance_years(row["date"]) / maturities([row["date"]])[0])
    assert row["hedge_vol"] == pytest.approx(vol)
    delta = black_scholes(row["spot"], trade["strike"], maturities([row["date"]])[0], 1, vol)[1]
    assert row["hedge_units"] == pytest.approx(delta)
    assert trade["fallback_days"] == 0


def test_rules_that_lack_history_fall_back_on_implied_vol_and_say_so(flat):
    results = run_backtest(
        flat, spec(hedge={"rule": ["implied", "forecast", "trailing"]}, sizing={"rule": "egarch"})
    )
    trades = results["trades"].groupby("scenario").first()
    assert trades["pnl"][1] == trades["pnl"][0] != trades["pnl"][2]
    assert trades["fallback_days"][0] == 0 < trades["fallback_days"][2] < trades["fallback_days"][1]
    assert (trades["size"] == 1).all()
    assert "for want of a forecast" in trades["note"][0]


def test_egarch_sizes_by_the_edge_over_a_forecast_from_earlier_weeks(flat):
    markets.put_index(flat, CLOSES)
    weekly = CLOSES[: day("2021-01-15")].rename(pd.Timestamp).resample("W").last()
    forecast = fit_egarch(np.diff(np.log(weekly.to_numpy()))).average_vol(5)
    forecast *= np.sqrt(variance_years(SPOTS.index[0]) / maturities(SPOTS.index[:1])[0])
    edge = first_trade(run_backtest(flat, spec()))[0]["entry_vol"] - forecast
    thresholds = {"half_below": [edge - 0.02, edge + 0.001], "double_above": edge + 0.002}
    sizing = {"rule": ["fixed", "egarch"]} | thresholds
    paying = {"position": {"vol_spread": 0.001}, "hedge": {"rule": "forecast", "cost": 0.001}}
    results = run_backtest(flat, spec(sizing=sizing, **paying))
    trades, entries = (results[name].groupby("scenario").first() for name in ("trades", "ledger"))
    assert entries["hedge_vol"][0] == pytest.approx(forecast, rel=1e-3)
    assert trades["cost"][2] == pytest.approx(trades["cost"][0] / 2)
    assert entries.loc[2, ["value", "hedge_units"]].tolist() == pytest.approx(
        entries.loc[0, ["value", "hedge_units"]] / 2
    )
    assert trades["forecast_vol"][1] == pytest.approx(forecast, rel=1e-3)
    assert list(trades["size"]) == [1, 1, 0.5]
    assert trades["trade_return"][2] == pytest.approx(trades["trade_return"][0] / 2)

    bought = spec(
        position={"side": "long"}, sizing={"rule": "egarch", "half_below": -1, "double_above": -edge - 0.001}
    )
    assert run_backtest(flat, bought)["trades"]["size"][0] == 2


def test_smile_deltas_add_vega_times_the_expected_move_of_the_vol(context):
    skew = -0.4
    markets.put_grid(context, SPOTS[:2], skew=skew)
    hedge = {"rule": ["implied", "smile", "min_variance"], "beta": [1, 2]}
    results = run_backtest(context, spec(hedge=hedge))
    implied, smile, sticky_strike, local_vol = results["ledger"].groupby("scenario")["hedge_units"].first()
    vega_per_spot = np.sqrt(maturities(SPOTS.index[:1])[0] / (2 * np.pi))
    assert sticky_strike == implied
    assert (smile - implied, local_vol - implied) == pytest.approx(
        (-skew * vega_per_spot, skew * vega_per_spot), rel=0.1
    )


def test_the_min_variance_hedge_finds_the_beta_that_moved_the_vol(context):
    spots, skew, beta = SPOTS[: day("2021-03-02")], -0.4, 1.7
    markets.put_grid(context, spots, VOL + beta * skew * spots.pct_change().fillna(0).cumsum(), skew)
    fitted, stated, sticky = (
        run_backtest(context, spec(hedge=hedge))["ledger"].set_index("date")
        for hedge in (
            {"rule": "min_variance"},
            {"rule": "min_variance", "beta": beta},
            {"rule": "sticky_strike"},
        )
    )
    assert fitted["hedge_fallback"].tolist()[:22] == [True] * 21 + [False]
    assert fitted["hedge_units"].tolist()[:21] == sticky["hedge_units"].tolist()[:21]
    assert fitted["hedge_units"].iloc[-1] == pytest.approx(stated["hedge_units"].iloc[-1], abs=1e-3)
    assert abs(fitted["hedge_units"].iloc[-1] - sticky["hedge_units"].iloc[-1]) > 0.01
