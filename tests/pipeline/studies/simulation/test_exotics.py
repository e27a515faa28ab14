"""Forward starts, cliquets, timers, the uncertain-vol hedge and fitted worlds, as a sweep runs them."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from compute.instruments.option import CALL
from compute.instruments.timer import Timer
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.simulation.worlds import Gbm
from compute.surface.heston_fit import heston_surface
from compute.surface.market import Curve
from compute.time import DAY, CalendarTime
from pipeline.errors import InputError
from pipeline.report import grid
from pipeline.studies.backtest.spec import read_backtests
from tests.compute.simulation.blocks import clock, walk
from tests.pipeline.studies.simulation.sweeps import plan, statistics

EXAMPLE = tomllib.loads((Path(__file__).parents[4] / "examples" / "sweep_forward_skew.toml").read_text())
HESTON, FLAT = EXAMPLE["market"]["heston"], {"atm_vol": 0.2}
CARRIED = FLAT | {"rate": 0.06, "dividend_yield": 0.02}
CLIPPED = {"structure": "cliquet", "periods": 1, "period_floor": -0.05, "period_cap": 0.05}
FORWARD = {"structure": "forward_start_call", "start": 1.0, "maturity": 1.25}
TIMER = {
    "structure": "timer_call",
    "side": "short",
    "budget": 0.01,
    "maturity": 2.0,
    "overshoot_charge": False,
}


def sweep(context, paths, market, position, **sections):
    return pd.DataFrame(
        statistics(context, {"paths": paths, "market": market, "position": position} | sections)
    )


def premium(context, market, position):
    (case,) = plan(context, {"market": market, "position": position}).case_set.cases
    return case.scenario.premium


def test_todays_quarter_in_the_heston_market(context):
    surface, market = heston_surface(**HESTON), {"heston": HESTON}
    vols = surface.implied_vol(0.25, np.log([0.95, 1.0, 1.05]))
    assert 100 * vols == pytest.approx([20.860, 19.237, 17.630], abs=5e-4)
    assert 100 * surface.implied_vol(1.0, 0.0) == pytest.approx(18.10, abs=5e-3)
    assert premium(context, market, {"structure": "call", "maturity": 0.25}) == pytest.approx(3.836, abs=5e-4)
    assert premium(context, market, CLIPPED | {"maturity": 0.25}) == pytest.approx(0.394, abs=5e-4)


def test_local_vol_and_heston_agree_on_vanillas_and_not_on_forward_starts(context):
    rows = pd.DataFrame(statistics(context, EXAMPLE | {"paths": 2**17}))
    rows = rows.assign(price=rows.premium + rows["mean"]).set_index(["position_structure", "world_model"])
    calls = rows.loc["call"]
    assert (calls["mean"].abs() < 3 * calls.std_error).all()
    fitted = calls.loc["fitted_heston"].iloc[0]
    assert {name: fitted[f"world_{name}"] for name in HESTON} == pytest.approx(HESTON, rel=1e-4)
    assert fitted.fit_rms_error < fitted.fit_worst_error < 1e-6

    strikes = np.array([95.0, 100.0, 105.0])
    for world, vols, at_the_money, clipped in (
        ("fitted_heston", [19.458, 16.987, 16.528], 3.387, 0.346),
        ("local_vol", [19.591, 18.571, 18.193], 3.703, 0.078),
    ):
        forward, period = (rows.loc[name].loc[[world]] for name in ("forward_start_call", "cliquet"))
        found = implied_vol(forward.price.to_numpy(), 100.0, strikes, 0.25, CALL).vol
        errors = forward.std_error / black.vega(100.0, strikes, 0.25, found)
        assert (np.abs(100 * found - vols) < 0.03 + 300 * errors).all()
        assert abs(forward.price.iloc[1] - at_the_money) < 0.006 + 3 * forward.std_error.iloc[1]
        assert abs(period.price.item() - clipped) < 0.006 + 3 * period.std_error.item()


def test_fitted_worlds_miss_a_smile_by_no_more_than_they_say(context):
    market, position = (
        {"atm_vol": 0.16, "skew": -0.5, "convexity": 0.3},
        {"structure": "put", "maturity": 0.25},
    )
    world = {"model": ["fitted_heston", "fitted_bates"]}
    rows = sweep(context, 16_384, market, position | {"moneyness": [0.95, 1.0]}, world=world)
    assert (rows["mean"].abs() < 3 * rows.std_error + rows.vega * rows.fit_worst_error).all()
    heston, bates = rows.fit_rms_error.unique()
    assert bates < heston / 2 < 0.001


def test_a_key_of_the_heston_market_is_an_axis_like_any_other(context):
    spec = {"market": {"heston": HESTON | {"rho": [-0.7, 0.0]}}, "position": CLIPPED | {"maturity": 0.25}}
    rows = sweep(context, 16, **spec)
    assert grid.axes(spec, rows) == {"market.heston.rho": "market_heston_rho"}
    assert rows.premium[1] < rows.premium[0] / 10


def test_the_charge_for_vol_of_vol(context):
    flat, charged = (premium(context, FLAT, FORWARD | {"vol_of_vol": each}) for each in (0.0, 0.5))
    assert (flat, charged) == pytest.approx((3.988, 3.518), abs=5e-4)
    assert flat * np.exp(-(0.5**2) / 2) == pytest.approx(3.519, abs=5e-4)


def test_forward_variance_takes_out_the_vega_of_a_forward_start(context):
    position, market = FORWARD | {"variance_hedge": [False, True]}, {"heston": HESTON, "rate": 0.05}
    bare, hedged = sweep(context, 8192, market, position, world={"model": "fitted_heston"}).itertuples()
    assert hedged.std < 0.8 * bare.std
    assert abs(hedged.mean - bare.mean) < 3 * (bare.std_error + hedged.std_error)
    world = {"schedule": [{"start": 1.0, "vol": 0.22}]}
    bare, hedged = sweep(context, 8192, CARRIED, position, world=world).itertuples()
    assert abs(hedged.mean) < 0.1 * bare.mean


def test_a_timer_needs_a_vol_only_for_its_interest(context):
    prices = [-premium(context, {"atm_vol": vol}, TIMER) for vol in (0.1, 0.4)]
    assert prices == pytest.approx([3.9878] * 2, abs=5e-5)
    prices = [-premium(context, {"atm_vol": vol, "rate": 0.05}, TIMER) for vol in (0.1, 0.2, 0.4)]
    assert prices == pytest.approx([6.805, 4.615, 4.139], abs=5e-4)


@pytest.mark.parametrize(
    ("vol", "last", "life", "mean", "std"),
    [(0.1, 1.5, 253.6, -0.015, 0.064), (0.2, 0.5, 64.4, -0.064, 0.180), (0.4, 0.25, 17.2, -0.248, 0.473)],
)
def test_the_seller_of_a_timer_loses_its_overshoot(context, vol, last, life, mean, std):
    (row,) = sweep(context, 2**16, FLAT, TIMER | {"maturity": last}, world={"vol": vol}).itertuples()
    assert (row.mean, row.std) == pytest.approx((mean, std), rel=0.05)

    timeline, timer = clock(last, round(last / DAY)), Timer(CalendarTime(last), CALL, 100.0, 0.01, vol)
    tracker, left = timer.track(timeline, 4096), []
    for date, log_spot in zip(timeline.dates, walk(Gbm(vol), timeline, 4096)[0], strict=True):
        tracker.fix(date, log_spot)
        left.append(tracker.left.copy())
    days = np.argmax(np.array(left) <= 0, axis=0)
    assert abs(days.mean() - life) < 3 * days.std() / 64
    overshoot = -np.array(left)[days, np.arange(4096)].mean()
    assert overshoot / (vol**2 * DAY) == pytest.approx(1.5, rel=0.06)
    larger = Timer(CalendarTime(last), CALL, 100.0, 0.01 + overshoot, vol)
    assert (larger.price(100.0, Curve.flat()) - 3.9878) / -row.mean == pytest.approx(0.75, abs=0.07)


FAIR = {
    "forward starts": FORWARD
    | {"structure": ["forward_start_call", "forward_start_put"], "start": 0.2, "maturity": 0.5}
    | {"moneyness": 1.03, "variance_hedge": [False, True]},
    "cliquets": CLIPPED | {"periods": 5, "period_floor": -0.02, "maturity": 0.5, "start": [0.01, 0.1]},
    "limited sums": CLIPPED | {"periods": 6, "maturity": 0.5, "sum_floor": 0.0, "sum_cap": [0.1, 1.0]},
    "timers": {"structure": ["timer_call", "timer_put"], "moneyness": 0.97, "budget": 0.01, "maturity": 0.5},
}


@pytest.mark.parametrize("name", FAIR)
def test_a_hedged_trade_earns_nothing_in_a_fair_market(context, name):
    rows = sweep(context, 16_384, CARRIED, FAIR[name], hedge={"rule": ["none", "implied"]})
    assert (rows["mean"].abs() < 3 * rows.std_error).all()
    bare, hedged = (rows[rows.hedge_rule == rule]["std"].to_numpy() for rule in ("none", "implied"))
    assert (hedged < 0.4 * bare).all()


def test_the_uncertain_vol_hedge_is_fair_and_keeps_its_bound(context):
    legs = [{"right": "call", "moneyness": k, "quantity": n} for k, n in ((0.9, 1), (1.0, -2), (1.1, 1))]
    hedge = {"rule": ["implied", "uncertain_vol"], "vol_low": 0.15, "vol_high": 0.25, "steps": 2000}
    rows = sweep(
        context, 2048, FLAT, {"structure": legs, "maturity": 0.25}, world={"vol": [0.2, 0.25]}, hedge=hedge
    )
    fair, black_delta, safe = (rows.iloc[number] for number in (1, 2, 3))
    assert abs(fair["mean"]) < 3 * fair.std_error
    assert (safe.uncertain_bid, safe.uncertain_offer) == pytest.approx((2.410, 5.123), abs=0.005)
    assert pd.isna(black_delta.uncertain_bid)
    assert black_delta.quantile_05 < safe.uncertain_bid - safe.premium - 0.2 < safe.quantile_05


@pytest.mark.parametrize(
    ("position", "sections", "message"),
    [
        (FORWARD | {"start": 1.25}, {}, "`position.start` must come before"),
        (FORWARD | {"strike": 100}, {}, "no strike until it starts"),
        (FORWARD | {"exit": 1.1}, {}, "Remove `position.exit`"),
        (FORWARD, {"hedge": {"rule": "sticky_strike"}}, "has only its own delta"),
        (CLIPPED | {"maturity": 1, "periods": 12}, {"hedge": {"steps": 6}}, "Raise `hedge.steps`"),
        (CLIPPED | {"maturity": 1, "period_cap": -0.06}, {}, "`position.period_floor` must be below"),
        (CLIPPED | {"maturity": 1, "sum_floor": 0.05}, {}, "always pay the same"),
        ({"structure": "timer_put", "maturity": 1}, {}, "a timer needs `position.budget`"),
        (TIMER, {"market": {"heston": {"vol": 0.2}}}, "needs `kappa`"),
        (TIMER, {"market": FLAT | {"heston": HESTON}}, "has its own `atm_vol`"),
        (TIMER, {"world": {"model": "heston"}}, "fitted_heston"),
        (
            {"structure": "call", "maturity": 1},
            {"hedge": {"rule": "uncertain_vol", "vol_low": 0.3, "vol_high": 0.2}},
            "Swap them",
        ),
    ],
)
def test_what_cannot_be_is_refused_by_name(context, position, sections, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(context, {"market": FLAT, "position": position} | sections)


@pytest.mark.parametrize("position", [FORWARD, CLIPPED, TIMER])
def test_a_backtest_refuses_a_path_option_with_the_reason(position):
    with pytest.raises(InputError, match=f'"{position["structure"]}" cannot be backtested: no listed option'):
        read_backtests({"underlying": "SPX", "position": position}, "test.toml")
