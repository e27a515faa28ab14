"""Allocations from a file to the tables, against the closed forms of a lognormal world."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.studies.allocation import stage as allocate

PATHS, STEPS = 20_000, 21
CALM = {"atm_vol": 0.2, "worlds": [{"model": "gbm", "vol": [0.15, 0.17]}]}


def document(**keys):
    return {"paths": PATHS, "target": 0.01, "markets": {"a": CALM, "b": CALM}} | keys


def run(context, document):
    plan = allocate.plan(document, "test.toml", context.store, context.settings)
    return {table.name: rows.to_pandas() for table, rows in allocate.run(context, plan).items()}


def test_returns_are_per_unit_of_vega_notional(context):
    returns = run(context, document(markets={"a": CALM}))["instrument_returns"].set_index(
        ["instrument", "model"]
    )
    for model, vol in enumerate((0.15, 0.17)):
        straddle, swap = returns.loc["straddle", model], returns.loc["variance_swap", model]
        assert straddle["mean"] == pytest.approx(0.2 - vol, abs=4 * straddle["std_error"] + 1e-5)
        assert swap["mean"] == pytest.approx((0.2**2 - vol**2) / 0.4, abs=4 * swap["std_error"])
        # Realised variance is vol^2 times a chi-squared over its degrees of freedom.
        assert swap["std"] == pytest.approx(vol**2 * np.sqrt(2 / STEPS) / 0.4, rel=4 / np.sqrt(PATHS))
        assert swap["world"] == f"model = gbm, vol = {vol}"


def test_like_markets_share_equally_and_the_worst_model_binds(context):
    results = run(context, document(case=["worst", "average"]))
    worst_swap = (
        results["instrument_returns"]
        .set_index(["market", "model", "instrument"])
        .loc["a", 1, "variance_swap"]
    )
    weights = results["allocation_weights"].pivot(
        index=["market", "instrument"], columns="scenario", values="weight"
    )
    assert list(weights[0]) == pytest.approx(
        [0, 0.5, 0, 0.5], abs=1e-4
    )  # with no jumps the swap is the safer
    worst, average = results["allocations"].to_dict("records")
    assert (worst["worst_mean"], worst["worst_std"]) == pytest.approx(
        (worst_swap["mean"], worst_swap["std"] / 2**0.5), rel=1e-4
    )
    assert average["highest_target"] == pytest.approx(0.04, abs=1e-3)


def test_an_unreachable_target_reports_the_highest_and_has_no_weights(context):
    results = run(context, document(target=[0.029, 0.05]))
    reached, missed = results["allocations"].to_dict("records")
    assert (reached["reachable"], missed["reachable"]) == (True, False)
    assert missed["highest_target"] == pytest.approx(0.03, abs=1e-3)
    assert f"{missed['highest_target']:.6g}" in missed["reason"]
    assert np.isnan(missed["worst_std"])
    assert set(results["allocation_weights"]["scenario"]) == {0}

    frontier = results["frontier"]
    assert frontier["worst_mean"].iloc[-1] == pytest.approx(missed["highest_target"], rel=1e-5)
    assert (np.diff(frontier["worst_std"]) > 0).all()


def test_with_cash_risk_grows_in_proportion_to_the_excess_return(context):
    allocations = run(context, document(cash_return=0.002, target=[0.007, 0.012]))["allocations"]
    assert allocations["worst_std"][1] == pytest.approx(2 * allocations["worst_std"][0], rel=1e-4)
    assert 1 - allocations["cash_weight"][1] == pytest.approx(
        2 * (1 - allocations["cash_weight"][0]), rel=1e-4
    )


def test_the_example_has_reachable_and_unreachable_targets(context):
    example = tomllib.loads((Path(__file__).parents[4] / "examples" / "allocation.toml").read_text())
    results = run(context, example | {"paths": PATHS})
    assert list(results["allocations"]["reachable"]) == [True, True, True, False] * 2
    assert results["allocation_weights"].groupby("scenario")["weight"].sum().to_numpy() == pytest.approx(
        1, abs=1e-6
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target": 3}, "Write it as a decimal"),
        ({"case": "best"}, "`case"),
        ({"markets": {}}, "`markets`"),
        ({"maturity": -1}, "`maturity`"),
        ({"hedge": {"window": 5}}, "`hedge.window` has no effect"),
        ({"markets": {"a": {"atm_vol": 0.2}}}, "market `a`: it needs at least one"),
        ({"markets": {"a": CALM | {"atm_vl": 0.2}}}, "market `a`: unknown key `market.atm_vl`"),
        ({"markets": {"a": CALM | {"worlds": {"kappa": 5}}}}, "`world.kappa` has no effect"),
        ({"markets": {"a": CALM | {"worlds": {"model": "heston"}}}}, "market `a`: .* needs `world."),
        ({"markets": {"a": {"underlying": "SPX", "worlds": [{}]}}}, "no calibrated day of SPX"),
    ],
)
def test_refusals_name_the_file_and_the_cause(context, keys, message):
    with pytest.raises(InputError, match=f"^test.toml.*{message}"):
        allocate.plan(document(**keys), "test.toml", context.store, context.settings)
