"""Calendars, overlays, swaps and their hedges, from the keys of a sweep."""

import re
from dataclasses import asdict, dataclass

import numpy as np
import pytest

from compute.simulation.engine import Simulation, summarise
from compute.simulation.worlds import Gbm
from compute.strategies.benchmark import beta_and_alpha, risk_adjusted
from compute.strategies.performance import performance
from pipeline.errors import InputError
from pipeline.studies.simulation.build import ScenarioBuilder
from pipeline.studies.simulation.spec import ScenarioSpec
from tests.pipeline.studies.simulation.sweeps import plan, statistics

FLAT = {"atm_vol": 0.2}
SKEWED = {"atm_vol": 0.2, "skew": -0.3, "convexity": 0.2, "rate": 0.05, "dividend_yield": 0.01}
MONTH = 21 / 252


@pytest.fixture
def build(context):
    builder = ScenarioBuilder(context.store, context.settings)
    return lambda market=FLAT, hedge=None, **position: builder.build(
        ScenarioSpec(market=market, position=position, hedge=hedge or {})
    )


@pytest.mark.parametrize(
    ("position", "figures"),
    [
        ({"structure": "underwrite", "moneyness": 20}, [-5.000, 22.017, -0.3003, -0.3866, -13.208, 1, 0]),
        (
            {"structure": "overwrite", "moneyness": 1.02},
            [-1.880, 18.360, -0.0953, -0.1216, -10.459, 0.8054, 3.576],
        ),
        (
            {"structure": "collar", "moneyness": 0.985, "width": 0.035},
            [1.981, 11.610, 0.3401, 0.5107, -5.077, 0.4911, 7.196],
        ),
    ],
    ids=["a put so deep that it is the index", "overwrite", "collar"],
)
def test_overlays_on_seven_months(build, position, figures):
    closes = np.array([100, 103, 97, 99, 106, 104, 92, 95])
    scenario, ends = build(maturity="1M", **position), 100 * closes[1:] / closes[:-1]
    held = scenario.held.position
    paid = (
        sum(leg.quantity * leg.instrument.payoff(ends) for leg in held.legs if leg.vol) + held.shares * ends
    )
    returns = (paid - scenario.premium) / 100
    own, ratios = performance(returns), asdict(risk_adjusted(returns, 12))
    beta, alpha = beta_and_alpha(returns, ends / 100 - 1, 12)
    percents = [own.compounded_return, ratios["annual_vol"], own.max_drawdown, alpha]
    assert 100 * np.array(percents) == pytest.approx([figures[each] for each in (0, 1, 4, 6)], abs=5e-4)
    assert [ratios["sharpe"], ratios["sortino"], beta] == pytest.approx([*figures[2:4], figures[5]], abs=5e-5)


def test_a_year_of_rolled_puts(build):
    costs = [
        12 / months * build(structure="put", maturity=f"{months}M").premium for months in (1, 2, 3, 6, 12)
    ]
    assert costs == pytest.approx([27.64, 19.54, 15.95, 11.27, 7.97], abs=5e-3)


def test_strikes_by_delta_and_by_zero_cost(build):
    strikes = [
        build(structure="overwrite", delta=0.25, maturity=each).columns["position_strike"]
        for each in ("1M", "3M")
    ]
    assert strikes == pytest.approx([104.14, 107.51], abs=5e-3)
    collar = build(structure="collar", width=0.1, zero_cost=True, maturity=0.25)
    assert collar.held.position.legs[1].instrument.strike == pytest.approx(111.725, abs=5e-4)
    legs = [
        {"right": "put", "delta": 0.4},
        {"right": "put", "zero_cost": True, "quantity": -2, "maturity": "6M"},
    ]
    assert build(SKEWED, structure=legs, maturity=0.25).premium == pytest.approx(0, abs=1e-9)


def test_rich_vol_does_not_always_pay_for_the_drift_given_away(context):
    position = {"structure": "overwrite", "strike": [100.0, 104.0], "maturity": "1M"}
    sweep = {"market": FLAT | {"rate": 0.02}, "world": {"vol": 0.18, "drift": 0.08}, "position": position}
    rows = statistics(context, sweep | {"paths": 400_000, "hedge": {"steps": 1}})
    for row, over_the_index in zip(rows, (-0.0419, 0.0561), strict=True):
        expected = (100 * np.exp(0.08 / 12) + over_the_index) * np.exp(-0.02 / 12) - 100
        assert row["mean"] == pytest.approx(expected, abs=3 * row["std_error"])


@dataclass(frozen=True)
class Crash(Gbm):
    def advance(self, paths, date):
        super().advance(paths, date)
        paths.log_spot += np.log(0.85) * (date.index == 10)


@pytest.mark.parametrize(
    ("strikes", "vol", "std", "crash"),
    [
        ((0.4, 2.0, 0.01), 20.050, 0.038, (-4.18, 0.96)),
        ((0.4, 2.0, 0.05), 21.226, 0.582, (-3.71, 1.22)),
        ((0.9, 1.1, 0.01), 19.857, 1.544, (-20.8, 22.5)),
    ],
)
def test_what_a_strip_misses(build, strikes, vol, std, crash):
    terms = dict(zip(("lowest", "highest", "spacing"), strikes, strict=True))
    scenario = build(structure="replicated_variance_swap", side="short", maturity=MONTH, **terms)
    assert 100 * np.sqrt(0.4 * scenario.premium) == pytest.approx(vol, abs=5e-4)
    paths = 1_000_000 if std > 1 else 20_000  # a cut strip's error comes from its rare paths
    for world, (mean, deviation) in ((Gbm(0.2), (0, std)), (Crash(0.2), crash)):
        simulation = Simulation(scenario.setting.timeline, world, (scenario.held,), paths, 1, False)
        moments = summarise(simulation).moments
        assert 100 * moments.mean[0] == pytest.approx(mean, abs=0.05, rel=0.03)
        assert 100 * np.sqrt(moments.covariance[0, 0]) == pytest.approx(deviation, rel=0.03)


@pytest.mark.parametrize(
    ("days", "charge", "rehedging", "ends"), [(21, 0.0718, 0.0697, 0.0513), (252, 0.2475, 0.2469, 0.0540)]
)
def test_lelands_vol_pays_for_rehedging_alone(context, build, days, charge, rehedging, ends):
    position, hedge = (
        {"structure": "call", "side": "short", "maturity": days / 252},
        {"rule": "leland", "cost": 0.0005},
    )
    scenario = build(hedge=hedge, **position)
    rule = scenario.held.hedge.rule
    assert 100 * rule.vol(0.2, -1) == pytest.approx(20.6236, abs=5e-5)
    assert (rule.vol(0.19377, -1), rule.vol(0.20643, 1)) == pytest.approx((0.2, 0.2), abs=1e-5)
    assert scenario.premium - build({"atm_vol": rule.vol(0.2, -1)}, **position).premium == pytest.approx(
        charge, abs=5e-5
    )

    (row,) = statistics(context, {"paths": 10_000, "market": FLAT, "position": position, "hedge": hedge})
    assert row["mean_cost"] == pytest.approx(rehedging + ends, abs=0.003)
    fixed = {"rule": "fixed", "vol": rule.vol(0.2, -1), "cost": 0.0005}
    (same,) = statistics(context, {"paths": 10_000, "market": FLAT, "position": position, "hedge": fixed})
    assert row["mean_cost"] == pytest.approx(same["mean_cost"], rel=1e-6)


def test_every_trade_earns_nothing_where_the_smile_is_the_worlds_own(context):
    names = [
        "calendar",
        "forward_variance_swap",
        "collar",
        "gamma_swap",
        "corridor_swap",
        "replicated_variance_swap",
    ]
    position = {"structure": names, "maturity": "3M", "far_maturity": "6M", "lowest": 0.85, "highest": 1.15}
    position |= {
        "weighting": ["root_time", "vega", "gamma"],
        "weighted_by": "previous_close",
        "zero_cost": True,
    }
    sweep = {"paths": 10_000, "market": SKEWED, "world": {"model": "local_vol"}}
    rows = statistics(context, sweep | {"position": position})
    sold_early = {"structure": ["overwrite", "variance_swap"], "maturity": "3M", "exit": "1M"}
    rows += statistics(context, sweep | {"position": sold_early})
    assert len(rows) == 10
    assert [row["position_structure"] for row in rows if not abs(row["mean"]) < 3 * row["std_error"]] == []


def test_the_new_hedges_earn_nothing_and_take_out_risk(context):
    sweep = {"paths": 5_000, "market": FLAT | {"rate": 0.05}}
    hedge = {"rule": ["none", "delta_gamma"], "spacing": 0.01}
    bare, hedged = statistics(
        context, sweep | {"position": {"structure": "variance_swap", "maturity": MONTH}, "hedge": hedge}
    )
    assert hedged["std"] < bare["std"] / 4
    hedge = {"rule": "leland", "cost": 0.002}
    (leland,) = statistics(
        context, sweep | {"position": {"structure": "put", "maturity": MONTH}, "hedge": hedge}
    )
    assert abs(hedged["mean"]) < 3 * hedged["std_error"]
    assert abs(leland["mean"] + leland["mean_cost"]) < 3 * leland["std_error"]


def test_an_exit_pays_the_spread_again(context):
    position = {"structure": "variance_swap", "maturity": 1.0, "exit": 0.25, "vol_spread": 0.01}
    (row,) = statistics(context, {"paths": 500, "market": FLAT, "position": position, "hedge": {"steps": 4}})
    assert row["mean_cost"] == pytest.approx(0.01 * 1.75)


@pytest.mark.parametrize(
    ("position", "hedge", "message"),
    [
        ({"structure": "calendar"}, {}, "a calendar needs `position.far_maturity`"),
        ({"structure": "calendar", "far_maturity": 0.3}, {}, "at least 1.25 times as far"),
        ({"structure": "straddle", "delta": 0.25}, {}, "`position.delta` has no effect"),
        ({"structure": "call", "delta": 0.25, "strike": 100}, {}, "give `delta` or a strike"),
        (
            {"structure": [{"right": "put"}, {"right": "call", "zero_cost": True}]},
            {},
            "no strike of the `zero_cost`",
        ),
        ({"structure": "gamma_swap", "exit": "1M"}, {}, "can sell only options and uncapped variance swaps"),
        ({"structure": "corridor_swap", "lowest": 1.1, "highest": 0.9}, {}, "`lowest` must be below"),
        ({"structure": "replicated_variance_swap", "spacing": 0.5}, {}, "fewer than two strikes"),
        ({"structure": "call"}, {"rule": "delta_gamma"}, "needs a position with one variance swap"),
        ({"structure": "variance_swap"}, {"rule": "log_contract"}, "needs a strip"),
    ],
)
def test_what_cannot_be_traded_is_refused(context, position, hedge, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(context, {"market": FLAT, "position": position | {"maturity": 0.25}, "hedge": hedge})
