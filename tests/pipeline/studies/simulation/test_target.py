import pytest

from tests.pipeline.studies.simulation.sweeps import document, plan, statistics

ASKED = ("scenario", "target_std_error", "note")


def spec(**keys):
    return document(**{"paths": None, "world": {"vol": 0.2}, "hedge": {"steps": 21}} | keys)


def without(row, *names):
    return {name: value for name, value in row.items() if not name.startswith(names)}


def test_a_target_is_reached_by_the_run_that_as_many_paths_would_give(context):
    loose, tight = statistics(context, spec(std_error=[0.1, 0.001]))
    assert loose["paths"] == 2**14
    assert 0.00085 < tight["std_error"] <= tight["target_std_error"] == 0.001
    assert tight["note"] is None
    (fixed,) = statistics(context, spec(paths=tight["paths"]))
    assert without(fixed, *ASKED) == without(tight, *ASKED)


def test_controls_reach_it_with_far_fewer_paths_and_change_no_other_column(context):
    plain, sharp = statistics(context, spec(std_error=0.001, controls=[False, True]))
    assert sharp["controlled_std_error"] <= 0.001 < sharp["std_error"]
    assert sharp["controlled_mean"] == pytest.approx(0.0, abs=0.004)
    assert 5 * sharp["paths"] < plain["paths"]
    (fixed,) = statistics(context, spec(paths=sharp["paths"]))
    assert fixed["controlled_mean"] is None
    assert without(fixed, *ASKED, "control") == without(sharp, *ASKED, "control")


def test_a_controlled_mean_has_the_same_bits_in_any_company(context):
    keys = {"paths": 5000, "controls": True}
    crowd = statistics(
        context, spec(**keys, position={"structure": ["put", "variance_swap", "call"], "strike": None})
    )
    (alone,) = statistics(context, spec(**keys, position={"strike": None}))
    assert without(crowd[-1], "scenario") == without(alone, "scenario")


def test_the_cap_is_kept_and_told(context):
    capped = spec(std_error=1e-4, paths=20_000)
    (row,) = statistics(context, capped)
    assert row["paths"] == 20_000
    assert "cap of 20,000 paths" in row["note"]
    assert "about 19,000,000" in row["note"]  # a deviation of 0.43
    assert "The cap allows 20,000 paths" in plan(context, capped).describe()
