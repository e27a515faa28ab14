"""The stage's columns on synthetic smiles, against Sepp's formulas written out again."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from compute.breakeven.smile import Smile
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.tables.surfaces import SMILES
from tests.pipeline.studies.break_even.stored import frames, put, smile_columns, trading_days

MATURITY, STEP, WING, MOVES = 1 / 12, 1 / 252, 0.05, 40


@pytest.fixture(scope="module")
def days():
    """Each day's smile and spot, and the move to the next."""
    shock, noise, *shape = np.random.default_rng(5).standard_normal((4, MOVES + 1))
    frame = pd.DataFrame(
        {
            "spot": 100 * np.exp(0.012 * shock.cumsum()),
            "vol": 0.2 * np.exp((0.02 * noise - 0.05 * shock).cumsum()),
            "slope": -0.6 + 0.05 * shape[0],
            "curve": 0.8 + 0.2 * shape[1],
        }
    )
    following = frame.shift(-1).add_prefix("next_")
    return frame.join(following).assign(move=following.next_spot / frame.spot - 1)


@pytest.fixture(scope="module")
def tables(days, tmp_path_factory):
    settings = Settings(smiles={"tenors": ["1M"]}, break_even={"windows": [21], "beta_window": 21})
    context = Context(Store.at(str(tmp_path_factory.mktemp("store"))).create(), settings)
    smile = Smile(*days[["vol", "slope", "curve"]].to_numpy().T)
    put(context, SMILES, smile_columns(trading_days(MOVES + 1), days.spot.to_numpy(), smile))
    return frames(context)


def call(forward, strike, maturity, vol):
    """Price, delta and vega."""
    d1 = np.log(forward / strike) / (vol * maturity**0.5) + vol * maturity**0.5 / 2
    price = forward * norm.cdf(d1) - strike * norm.cdf(d1 - vol * maturity**0.5)
    return price, norm.cdf(d1), forward * norm.pdf(d1) * maturity**0.5


def pnl(days, structure, beta=None, sticky_strike=False):
    """Of calls, sized by cash gamma and hedged. Unless told otherwise the smile rides with the spot."""
    gammas = {
        "straddle": {1: 1},
        "risk_reversal": {1 - WING: 1 / (4 * WING * days.vol), 1 + WING: -1 / (4 * WING * days.vol)},
        "butterfly": {1 - WING: 0.5 / WING**2, 1: -1 / WING**2, 1 + WING: 0.5 / WING**2},
    }
    total = 0
    for strike, gamma in gammas[structure].items():
        x, next_x = np.log(strike), np.log(strike / (1 + days.move))
        vol = days.vol + days.slope * x + days.curve * x**2 / (2 * days.vol)
        next_vol = (
            days.next_vol + days.next_slope * next_x + days.next_curve * next_x**2 / (2 * days.next_vol)
        )
        opened, delta, vega = call(1, strike, MATURITY, vol)
        if beta is not None:
            delta = delta + vega * (beta - 1) * days.slope
        elif not sticky_strike:
            delta = delta - vega * (days.slope + days.curve * x / days.vol)
        closed = call(1 + days.move, strike, MATURITY - STEP, next_vol)[0]
        total = total + gamma * (closed - opened - delta * days.move) * 2 * vol * MATURITY / vega
    return total


@pytest.mark.parametrize("window", [0, 21])
def test_the_last_row_of_a_window(days, tables, window):
    row, days = tables["break_even"].query("window == @window").iloc[-1], days[:-1][-window:]
    change = days.next_vol - days.vol
    gamma, vanna = (days.move * each / days.vol**2 / STEP for each in (days.move, change))
    volga = (change / days.vol) ** 2 / STEP
    sigmas = [each.mean() for each in (gamma, vanna, gamma * days.slope**2, volga, vanna * days.slope)]
    curvature = 3 * sigmas[2] + sigmas[3] - 4 * sigmas[4] - (days.slope**2).mean()
    factors = np.column_stack([days.slope * days.move, days.curve * days.move**2 / (2 * days.vol)])
    (beta, alpha), (unexplained,), *_ = np.linalg.lstsq(factors, change)
    expected = {f"sigma_{number}": sigma for number, sigma in enumerate(sigmas, 1)} | {
        "implied_skew": days.slope.mean(),
        "implied_convexity": days.curve.mean(),
        "break_even_skew": sigmas[1] / (1 + sigmas[0]),
        "break_even_convexity": curvature / (1 + 2 * sigmas[0]),
        "beta": beta,
        "alpha": alpha,
        "r_squared": 1 - unexplained / (len(days) * change.var(ddof=0)),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("column", "structure", "shifted", "reach"),
    [("repriced_skew", "risk_reversal", "slope", 0.5), ("repriced_convexity", "butterfly", "curve", 2)],
)
def test_a_repriced_break_even_is_where_the_trade_earns_nothing(
    days, tables, column, structure, shifted, reach
):
    def earned(shift):
        moved = days[:-1].assign(**{shifted: days[shifted] + shift})
        return pnl(moved.assign(next_slope=moved.slope, next_curve=moved.curve), structure).sum()

    level = days[shifted][:-1].mean() + brentq(earned, -reach, reach)
    assert tables["break_even"].query("window == 0")[column].item() == pytest.approx(level, abs=1e-5)


@pytest.mark.parametrize("structure", ["straddle", "risk_reversal", "butterfly"])
def test_daily_pnl_under_each_delta(days, tables, structure):
    rows = tables["daily_pnl"].query("structure == @structure").groupby("delta_rule").actual
    beta = tables["break_even"].query("window == 0").beta.item()
    rules = {"implied": {}, "sticky_strike": {"sticky_strike": True}, "min_variance": {"beta": beta}}
    for name, rule in rules.items():
        np.testing.assert_allclose(rows.get_group(name), pnl(days[:-1], structure, **rule), atol=1e-12)


def test_the_trailing_hedge_takes_the_beta_of_the_moves_before(days, tables):
    rows = tables["daily_pnl"].query("structure == 'risk_reversal' and delta_rule == 'trailing_min_variance'")
    known = tables["break_even"].query("window == 21").beta.shift().to_numpy()
    assert rows.actual.count() == MOVES - 21
    np.testing.assert_allclose(rows.actual, pnl(days[:-1], "risk_reversal", known), atol=1e-12)


def test_a_cone_gives_the_dates_of_its_sample(tables):
    cone = tables["vol_cones"].query("series == 'implied'").iloc[0]
    assert [cone.first_date, cone.date] == trading_days(MOVES + 1)[[0, -1]].tolist()
