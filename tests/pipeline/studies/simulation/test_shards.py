import contextlib
from dataclasses import replace

import pytest

from compute.simulation import engine
from pipeline.errors import SkewlineError
from pipeline.runtime.context import Context
from pipeline.runtime.dask_fanout import dask_fanout
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.simulation import shards
from tests.pipeline.studies.simulation.sweeps import document, results, statistics

# Long enough for each simulation to take several shards, and the sweep several batches.
SPEC = document(paths=150_001, break_even_paths=2000, hedge={"steps": 1008, "cost": [0.0, 0.001]})


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return results(Context(Store.at(str(tmp_path_factory.mktemp("store"))).create()), SPEC)


@pytest.fixture
def computed(monkeypatch):
    """The paths of each shard that is simulated in this process."""
    counts = []

    def counting(simulation, first, count):
        counts.append(count)
        return engine.summarise(simulation, first, count)

    monkeypatch.setattr(shards, "summarise", counting)
    return counts


class Interrupted(InProcess):
    def map(self, label, work, batches):
        yield from map(work, batches[:1])
        raise KeyboardInterrupt


def test_an_interrupted_sweep_resumes_to_the_same_bits(context, uninterrupted, computed):
    with contextlib.suppress(KeyboardInterrupt):
        results(replace(context, fanout=Interrupted()), SPEC)
    before = sum(computed)
    assert results(context, SPEC) == uninterrupted
    assert 0 < before < sum(computed) == 2 * (150_001 + 2000)
    assert results(context, SPEC) == uninterrupted
    assert sum(computed) == 2 * (150_001 + 2000)


def test_two_workers_give_the_same_bits(context, uninterrupted):
    with dask_fanout(Settings(workers=2)) as fanout:
        assert results(replace(context, fanout=fanout), SPEC) == uninterrupted


def test_a_scenario_gives_the_same_bits_in_any_company(context):
    crowd = statistics(context, document(paths=40_000, position={"structure": ["put", "butterfly", "call"]}))
    (alone,) = statistics(context, document(paths=40_000, world={"vol": 0.2}, hedge={"steps": 84}))
    assert crowd[-1] == alone | {"scenario": crowd[-1]["scenario"]}


def test_each_scenario_says_which_precision_it_got(context):
    spec = document(paths=100, world={"vol": 0.2}, position={"strike": [100.0, 70.0]}, hedge={"steps": 21})
    rows = statistics(context, spec | {"precision": ["single", "double"]})
    assert sorted((row["position_strike"], row["precision"]) for row in rows) == [
        (70.0, "double"),
        (100.0, "double"),
        (100.0, "single"),
    ]
    careful = replace(context, settings=Settings(simulation={"precision": "double"}))
    assert {row["precision"] for row in statistics(careful, spec)} == {"double"}


def test_a_damaged_shard_is_computed_again(context):
    spec = document(paths=1000)
    expected = results(context, spec)
    (key,) = context.store.shards.keys(shards.STAGE)
    content = context.store.shards.get(shards.STAGE, key)
    for damaged in (b"", content[:-50], content[:400] + b"spoilt" + content[406:]):
        context.store.shards.put(shards.STAGE, key, damaged)
        assert results(context, spec) == expected


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"precision": "double"},
        {"paths": 1001},
        {"market": {"dividend_yield": 0.01}},
        {"world": {"drift": 0.0}},
        {"world": {"schedule": [{"start": 0.01, "vol": 0.3}]}},
        {"position": {"side": "long"}},
        {"hedge": {"rule": "world_vol"}},
        {"hedge": {"trigger": "band", "band": 0.1}},
    ],
)
def test_no_shard_is_reused_for_another_question(context, change):
    before, after = (
        statistics(context, document(**{"paths": 1000} | each))[0]["mean"] for each in ({}, change)
    )
    assert before != after


def test_a_nan_fails_the_sweep_and_names_its_scenario(context):
    world = {"model": "heston", "vol": 0.5, "kappa": 5.0, "vol_of_vol": 5.0, "rho": [-0.5, 1.0], "steps": 1}
    spec = document(paths=100, world=world, position={"maturity": 30.0}, hedge={"steps": 1})
    with pytest.raises(
        SkewlineError, match=r"sweep-00001 \(world.rho = 1.0\) failed: the spot is not a finite"
    ):
        results(context, spec)
    assert not context.store.shards.keys(shards.STAGE)
