"""Many underlyings in flight at once."""

import multiprocessing
import pickle
import random
import threading
from pathlib import Path
from unittest.mock import patch

import cloudpickle
import pytest

from compute.synthetic.economies import BLACK
from flows.jobs.run import run
from flows.session import Session
from pipeline.conventions.markets import Market
from pipeline.errors import ClusterError
from pipeline.publish.page import render
from pipeline.runtime.context import Context
from pipeline.runtime.fanout import InProcess
from pipeline.runtime.legs import MOST_SHARDS, Stage
from pipeline.runtime.progress import Progress
from pipeline.runtime.reach import map_within_reach
from pipeline.runtime.relay import relay
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.synthetic import SyntheticMarket
from pipeline.tables.inputs import VOL_GRID
from tests.flows.test_clusters import scheduler, worker
from tests.processes import kill_all, running, wait_for
from tests.stores import assert_whole, contents, latest_hashes, table_hashes

NAMES = ("AAA", "BBB", "CCC", "DDD", "EEE")
QUICK = {"smiles": {"tenors": ["1M"]}, "simulation": {"worlds": []}, "break_even": {"windows": []}}
QUICK_ENV = {
    "SKEWLINE_SMILES__TENORS": '["1M"]',
    "SKEWLINE_SIMULATION__WORLDS": "[]",
    "SKEWLINE_BREAK_EVEN__WINDOWS": "[]",
}


class Threads:
    """A cluster without processes: the thread that waits does the work, on copies of what it is sent."""

    workers, progress = 2, Progress(shown=True)

    def __init__(self, times=1):
        self.times, self.spread = times, []

    def start(self, prepare): ...
    def check_store(self, store): ...
    def abandon(self): ...

    def call(self, label, work):
        return [pickle.loads(cloudpickle.dumps(work))() for _ in range(self.times)][-1]

    def map(self, label, work, shards):
        self.spread.append(label)
        return (self.call(label, lambda shard=shard: work(shard)) for shard in shards)


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inbox")
    for seed, name in enumerate(NAMES):
        SyntheticMarket(BLACK, days=2, seed=seed, market=Market(name), tenors=("1M",)).write(folder, VOL_GRID)
    return str(folder)


def night(store, inbox, fanout):
    with patch("pipeline.publish.run.render", return_value=""):
        return run(Session(Store.at(str(store)), Settings(**QUICK), fanout), [inbox]).run


@pytest.fixture(scope="module")
def one_by_one(inbox, tmp_path_factory):
    return night(tmp_path_factory.mktemp("one_by_one"), inbox, InProcess())


def test_work_that_runs_twice_and_in_any_order_changes_no_bit(inbox, one_by_one, tmp_path, caplog):
    with caplog.at_level("INFO", "pipeline"):
        at_once = night(tmp_path, inbox, Threads(times=2))
    assert table_hashes(at_once) == table_hashes(one_by_one)
    assert at_once.manifest.underlyings == one_by_one.manifest.underlyings
    assert contents(tmp_path / "tables") == contents(Path(one_by_one.files.url("tables")))
    assert not any(name in caplog.text for name in NAMES)


def test_tables_too_large_to_hold_give_the_same_rows_and_page(inbox, tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.publish.morning.MOST_WITH_CHARTS", 0)
    small = night(tmp_path, inbox, InProcess())
    rows, page = {name: small.table(name) for name in small.table_names}, render(small)
    monkeypatch.setattr("pipeline.store.runs.LARGE", 0)
    monkeypatch.setattr("pipeline.store.row_groups.ROWS", 3)
    large = night(tmp_path, inbox, Threads())
    assert {name: large.table(name) for name in large.table_names} == rows
    assert render(small) == page


def test_a_lost_worker_changes_no_bit(inbox, one_by_one, tmp_path):
    with scheduler() as (address, _), worker(address) as doomed:
        arguments = ("run", inbox, "--store", tmp_path, "--no-prefect", "--cluster", address)
        with running("skewline", *arguments, env=QUICK_ENV) as process:
            wait_for(lambda: list(tmp_path.glob("tables/smiles/*")), process.output, every=0.01)
            kill_all(doomed)
            assert len(list(tmp_path.glob("tables/smiles/*"))) < len(NAMES)
            with worker(address):
                assert process.wait(300) == 0, process.output()
    assert latest_hashes(tmp_path, NAMES[-1]) == table_hashes(one_by_one)


@pytest.mark.parametrize("written", ["vol_grid", "smiles"])
def test_sigkill_needs_no_clean_up(inbox, one_by_one, tmp_path, written):
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(["flows.jobs.run", "pipeline.studies.catalogue"])
    process = forks.Process(target=night, args=(tmp_path, inbox, Threads()))
    process.start()
    try:
        wait_for(lambda: list(tmp_path.glob(f"tables/{written}/*/*")), "the job to write", every=0.002)
    finally:
        process.kill()
        process.join()
    assert_whole(tmp_path)
    assert not (tmp_path / "latest").exists()
    assert table_hashes(night(tmp_path, inbox, Threads())) == table_hashes(one_by_one)


def test_s3_errors_cost_nothing_and_a_refusal_fails_its_underlying_alone(
    inbox, one_by_one, s3_bucket, s3_faults
):
    url, draws = f"{s3_bucket}/store", random.Random(1)

    def fault(method, path):
        if method == "PUT" and "smiles" in path and "CCC" in path:
            return 500
        return draws.choice([500, 503, "lose the answer"]) if draws.random() < 0.03 else None

    s3_faults(fault)
    first = night(url, inbox, Threads())
    assert [each.underlying for each in first.manifest.underlyings if each.status == "failed"] == ["CCC"]
    assert "Could not write" in first.manifest.problems[0]
    assert set(Store.open(url).runs.latest()) == set(NAMES) - {"CCC"}
    s3_faults(lambda method, path: None)
    assert table_hashes(night(url, inbox, Threads())) == table_hashes(one_by_one)


def fanning_out(shards):
    def stage(context, underlying):
        context.store.files.write(f"tables/toy/{underlying}-{shards}", b"")
        return sum(context.fanout.map(f"{underlying} {shards}", abs, range(shards)))

    return Stage(str(shards), stage)


def finished(context, stages):
    with relay(context, stages) as underway:
        for stage in max(stages.values(), key=len):
            underway.finish(stage.name)
    return underway.journeys


def test_only_a_backlog_is_spread_and_then_a_worker_takes_over_again(context):
    fanout, big = Threads(), MOST_SHARDS + 1
    stages = {"BIG": [fanning_out(3), fanning_out(big), fanning_out(4)], "SMALL": [fanning_out(3)]}
    journeys = finished(Context(context.store, fanout=fanout), stages)
    assert fanout.spread == [f"BIG {big}"]
    assert list(journeys["BIG"].answers.values()) == [3, sum(range(big)), 6]
    assert context.store.files.names("tables/toy") == [f"BIG-{big}", "BIG-3", "BIG-4", "SMALL-3"]


OVERTAKEN = threading.Event()


def wait_to_be_overtaken(context, underlying):
    assert underlying != "SLOW" or OVERTAKEN.wait(30)


def overtake(context, underlying):
    OVERTAKEN.set()
    return 1 / (underlying != "FAULTY")


def test_no_underlying_waits_for_another_and_each_fails_alone(context):
    stages = [Stage("first", wait_to_be_overtaken), Stage("second", overtake)]
    journeys = finished(Context(context.store, fanout=Threads()), dict.fromkeys(("SLOW", "FAULTY"), stages))
    assert journeys["SLOW"].answers == {"first": None, "second": 1}
    assert journeys["FAULTY"].failure.reason == "ZeroDivisionError: division by zero"
    assert "in overtake" in journeys["FAULTY"].failure.trace


def test_more_underlyings_than_fit_in_flight_all_arrive(context):
    stages = {f"N{number}": [fanning_out(3)] for number in range(30)}
    journeys = finished(Context(context.store, fanout=Threads()), stages)
    assert [each.answers for each in journeys.values()] == [{"3": 3}] * 30


def test_the_loss_of_the_cluster_ends_the_run(context):
    class Lost(Threads):
        def call(self, label, work):
            raise ClusterError("lost")

    with pytest.raises(ClusterError, match="lost"):
        finished(Context(context.store, fanout=Lost()), {name: [fanning_out(1)] for name in NAMES})


def test_a_shard_is_done_here_if_its_worker_does_not_find_the_files(tmp_path):
    class Elsewhere(InProcess):
        def map(self, label, work, shards):
            (tmp_path / "hidden").rename(tmp_path / "away")
            answers = list(map(work, shards))
            (tmp_path / "away").rename(tmp_path / "hidden")
            return iter(answers)

    def read(path):
        return path.read_text(), (tmp_path / "away").exists()

    paths = [tmp_path / "shared", tmp_path / "hidden"]
    for path in paths:
        path.write_text(path.name)
    answers = map_within_reach(Elsewhere(), "read", read, paths, lambda path: [path, tmp_path])
    assert list(answers) == [("shared", True), ("hidden", False)]
