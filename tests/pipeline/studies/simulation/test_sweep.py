import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from compute.hedging.rules import RULES
from compute.hedging.triggers import TRIGGERS
from compute.instruments.structures import STRUCTURES, SWAPS
from compute.pricing import black
from compute.simulation.worlds import WORLDS
from pipeline.errors import InputError
from pipeline.runtime.context import Context
from pipeline.store.store import Store
from pipeline.studies.simulation.spec import ScenarioSpec
from pipeline.studies.simulation.tables import PNL_HISTOGRAM, PNL_STATS, SIMULATED_BREAK_EVEN
from tests.pipeline.studies.simulation.sweeps import document, plan, results, statistics

ROOT = Path(__file__).parents[4]
ONE = {"paths": 2000, "world": {"vol": 0.2}, "hedge": {"steps": 21}}
HESTON = {"model": "heston", "kappa": 2.0, "vol_of_vol": 0.5, "rho": -0.7}


def one(context, **changes):
    merged = {
        name: ONE.get(name, {}) | change if isinstance(change, dict) else change
        for name, change in changes.items()
    }
    (row,) = statistics(context, document(**ONE | merged))
    return row


def test_a_plan_counts_the_grid_and_needs_no_store(tmp_path):
    planned = plan(Context(Store.at(str(tmp_path / "absent"))), document())
    assert (planned.scenarios, planned.seed, planned.underlyings, planned.inputs) == (4, 1, (), {})
    assert re.fullmatch(
        r"4 scenarios: 4,000,000 paths .* Estimated cost: [\d.]+ s of one core\.", planned.describe()
    )
    assert not list(tmp_path.iterdir())


def test_the_tables_of_a_sweep(context):
    tables = results(context, document(paths=20_000, hedge={"cost": 0.0005}))
    stats, bins, smiles = (
        tables[table].to_pandas() for table in (PNL_STATS, PNL_HISTOGRAM, SIMULATED_BREAK_EVEN)
    )
    assert list(zip(stats.world_vol, stats.hedge_steps, strict=True)) == [
        (0.15, 21),
        (0.15, 84),
        (0.2, 21),
        (0.2, 84),
    ]
    parts = stats.mean_option + stats.mean_hedge + stats.mean_financing - stats.mean_cost
    assert parts.to_numpy() == pytest.approx(stats["mean"].to_numpy(), abs=1e-10)
    ladder = [
        stats["min"],
        -stats.expected_shortfall_99,
        -stats.var_99,
        -stats.var_95,
        stats.quantile_50,
        stats["max"],
    ]
    assert np.all(np.diff(ladder, axis=0) > 0)
    assert bins.groupby("scenario")["count"].sum().to_dict() == dict.fromkeys(stats.scenario, 20_000)
    assert np.all(np.abs(smiles.break_even_vol - stats.world_vol) < 4 * smiles.break_even_vol_std_error)
    assert stats.world_kappa.isna().all()


def test_standard_errors_match_the_spread_between_seeds(context):
    rows = statistics(context, document(**ONE | {"seed": list(range(200))}))
    for name in ("mean", "std", "var_95", "expected_shortfall_95", "loss_frequency"):
        errors = [row["std_error" if name == "mean" else f"{name}_std_error"] for row in rows]
        assert np.mean(errors) == pytest.approx(np.std([row[name] for row in rows]), rel=0.2)


def test_scenarios_share_paths(context):
    spec = document(paths=2000, world={"vol": 0.2, "steps": 84}, hedge={"cost": [0.0, 0.001]})
    assert len(plan(context, spec | {"break_even_paths": 0}).case_set.jobs) == 1
    rows = statistics(context, spec)
    assert len({row["mean_option"] for row in rows}) == 1
    assert rows[0]["mean"] - rows[1]["mean"] == pytest.approx(rows[1]["mean_cost"])


def test_a_key_serves_only_the_scenarios_that_use_it(context):
    spec = document(**ONE | {"hedge": {"steps": 21, "rule": ["implied", "fixed"], "vol": [0.1, 0.3]}})
    assert "3 scenarios (1 more" in plan(context, spec).describe()
    found = [(row["hedge_rule"], row["hedge_vol"]) for row in statistics(context, spec)]
    assert found == [("implied", None), ("fixed", 0.1), ("fixed", 0.3)]


def test_a_list_of_legs_is_one_position_and_a_list_of_those_an_axis(context):
    legs = [{"right": "put", "moneyness": 0.9}, {"right": "call", "moneyness": 1.1, "quantity": -1}]
    position = {"structure": [legs, "risk_reversal"], "strike": None, "width": 0.1}
    listed, named = statistics(context, document(**ONE, position=position))
    assert listed["mean"] == pytest.approx(named["mean"])
    assert json.loads(listed["position_legs"])[1] == legs[1]
    assert one(context, position={"structure": legs, "strike": None})["mean"] == listed["mean"]


def test_legs_are_marked_on_the_stated_smile(context):
    market = {"rate": 0.0, "skew": -0.5, "convexity": 0.4}
    row = one(
        context,
        market=market,
        position={"structure": "put", "side": "long", "strike": 90.0, "maturity": "3M"},
    )
    vol = 0.2 - 0.5 * np.log(0.9) + np.log(0.9) ** 2
    assert (row["premium"], row["tenor"]) == (pytest.approx(black.price(100, 90, 0.25, vol, -1)), "3M")


def test_the_legs_pay_their_vol_spread(context):
    free, paying = statistics(
        context, document(**ONE, position={"structure": "straddle", "vol_spread": [0, 0.01]})
    )
    assert (
        free["mean"] - paying["mean"]
        == pytest.approx(paying["mean_cost"])
        == pytest.approx(-0.01 * free["vega"])
    )


def test_gamma_sizing_makes_the_wings_offset_each_other(context):
    structures = {"structure": ["risk_reversal", "butterfly", "straddle"], "strike": None, "sizing": "gamma"}
    reversal, butterfly, straddle = statistics(context, document(**ONE, position=structures))
    assert (reversal["vega"], butterfly["vega"]) == pytest.approx((0, 0), abs=1e-12)  # on a flat smile
    assert straddle["vega"] == pytest.approx(2 * one(context, position={"strike": None})["vega"])


def test_a_variance_swap_at_the_default_strike_is_fair_in_the_markets_own_world(context):
    market, swap = (
        {"skew": -0.5, "convexity": 0.6},
        {"structure": "variance_swap", "strike": None, "maturity": 0.25},
    )
    row = one(context, paths=100_000, market=market, world={"model": "local_vol", "vol": None}, position=swap)
    assert row["position_swap_strike"] > 0.21
    assert abs(row["mean"]) < 4 * row["std_error"] + 3e-4


def test_every_world_runs_with_every_rule_and_trigger(context):
    world = HESTON | {
        "model": sorted(set(WORLDS) - {"bootstrap", "fitted_heston", "fitted_bates"}),
        "vol": 0.2,
        "steps": 42,
        "beta": 1.5,
    }
    hedge = {
        "rule": [name for name, rule in RULES.items() if rule.needs != "history" and not rule.hedges_a_swap],
        "beta": 1.5,
        "trigger": list(TRIGGERS),
        "steps": 21,
        "vol": 0.25,
        "vol_low": 0.15,
        "vol_high": 0.25,
    }
    spec = document(
        paths=500,
        market={"skew": -0.5, "convexity": 0.6},
        world=world | {"jump_intensity": 1.0, "jump_mean": -0.05},
        hedge=hedge | {"move": 0.01, "band": 0.05, "cost": 0.0005, "risk_aversion": 1.0},
    )
    rows = statistics(context, spec)
    assert len(rows) == 6 * (10 * 4 + 1)
    unhedged = {row["world_model"]: row["std"] for row in rows if row["hedge_rule"] == "none"}
    assert all(row["std"] < 0.6 * unhedged[row["world_model"]] for row in rows if row["hedge_rule"] != "none")


def test_a_break_even_that_the_paths_cannot_tell_is_null_with_a_reason(context):
    spec = document(**ONE, position={"maturity": 0.001})
    (row,) = results(context, spec)[SIMULATED_BREAK_EVEN].to_pylist()
    assert row["break_even_vol"] == pytest.approx(0.2, abs=0.005)
    assert row["break_even_skew"] is None
    assert "Too few paths" in row["note"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"world": {"vol": [0.2, -0.2]}}, "`world.vol`: Input should be greater than 0"),
        ({"world": {"vol": 20}}, "`world.vol`: 20 is past the limit of 5. Write it as a decimal"),
        ({"world": {"vol": float("nan")}}, "`world.vol`"),
        ({"market": {"rate": 5}}, "`market.rate`: 5 is past the limit"),
        ({"world": HESTON | {"rho": -1.2}}, "`world.rho`"),
        ({"world": {"model": "heston"}}, 'world.model = "heston" needs `world.kappa`'),
        ({"world": {"model": "hestn"}}, "Did you mean `heston`?"),
        ({"world": {"kappa": 2.0}}, "`world.kappa` has no effect with world.model = gbm"),
        ({"world": {"model": "bootstrap"}}, "draws on a history"),
        ({"world": {"model": "skew_dynamics"}}, "needs `world.beta`"),
        ({"world": {"steps": 100}}, "`hedge.steps` = 21 does not divide the 100 steps"),
        (
            {"world": {"schedule": [{"start": 0.5, "vol": 0.2}, {"start": 0.1, "vol": 0.3}]}},
            "later than the one",
        ),
        (
            {"world": {"model": "local_vol", "vol": None}, "market": {"convexity": -40}},
            "no arbitrage-free surface",
        ),
        ({"hedge": {"rule": "min_variance"}}, "needs the world's beta, and gbm has none"),
        ({"hedge": {"rule": "forecast"}}, "can only be backtested"),
        ({"position": {"spread": 1.0}}, "`position.spread` has no effect"),
        ({"position": {"structure": [{"quantity": 1}], "strike": None}}, "a leg needs a `right`"),
        ({"position": {"structure": [{"instrument": "underlying"}], "strike": None}}, "never expires"),
        ({"position": {"structure": [{"right": "C", "cap": 0.5}], "strike": None}}, "`cap` has no effect"),
        (
            {"position": {"structure": [{"right": "C"}, {"right": "C", "maturity": 0.084}], "strike": None}},
            "two expiries fall within one step",
        ),
        ({"hedge": {"rule": "fixed"}}, "needs `hedge.vol`"),
        ({"hedge": {"band": 0.1}}, "`hedge.band` has no effect"),
        ({"hedge": {"trigger": "whalley_wilmott", "risk_aversion": 1}}, "needs `hedge.cost`"),
        ({"hedge": {"stepz": 4}}, "unknown key `hedge.stepz` (did you mean `steps`?)"),
        ({"hedge": {"steps": True}}, "`hedge.steps`: should be a number"),
        ({"hedge": {"steps": 10**6}}, "`hedge.steps`"),
        ({"hedge": {"steps": []}}, "empty list"),
        ({"position": {"moneyness": 1.0}}, "`strike` or `moneyness`, not both"),
        ({"position": {"maturity": None}}, "needs `position.maturity`"),
        ({"position": {"structure": []}}, "`position.legs`"),
        ({"position": {"structure": "legs"}}, "`position.legs`"),
        ({"position": {"structure": "risk_reversal", "sizing": "gamma", "width": 0.5}}, "almost no gamma"),
        ({"position": {"strike": 150.0}, "market": {"skew": -1.0}}, "give a vol of"),
        ({"position": None}, "`position`: Field required"),
        ({"market": {"underlying": "SPX"}}, "a calibrated day has its own `spot`"),
        (
            {"market": {"underlying": "SPX", "spot": None, "rate": None, "atm_vol": None}},
            "no calibrated day of SPX",
        ),
        ({"world": {"vol": 2.0}, "position": {"maturity": 10}}, "past the limit of 3"),
        ({"paths": 1}, "`paths`"),
        ({"paths": 10**10, "hedge": {"steps": 25_200}}, "past the limit of 100 hours"),
        ({"seed": list(range(30_000))}, "past the limit of 100,000"),
    ],
)
def test_an_impossible_spec_is_refused_by_name(context, change, message):
    with pytest.raises(InputError, match=rf"^sweep\.toml: .*{re.escape(message)}"):
        plan(context, document(**change))


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/sweep_*.toml")), ids=lambda path: path.stem)
def test_the_examples_run(context, path):
    rows = statistics(context, tomllib.loads(path.read_text()) | {"paths": 500})
    assert len(rows) > 4
    assert all(row["std"] > 0 for row in rows)


def test_the_manual_has_every_key_and_name():
    manual = (ROOT / "docs" / "sweeps.md").read_text() + (ROOT / "docs" / "positions.md").read_text()
    sections = [field.annotation for field in ScenarioSpec.model_fields.values()]
    keys = [field.alias or name for section in sections for name, field in section.model_fields.items()]
    assert [
        name for name in (*keys, *WORLDS, *RULES, *TRIGGERS, *STRUCTURES, *SWAPS) if f"`{name}`" not in manual
    ] == []
