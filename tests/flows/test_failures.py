"""Runs that are killed, interrupted, crowded or refused their storage."""

import errno
import itertools
import json
import multiprocessing
import os
import random
import shutil
import signal
import time
from contextlib import contextmanager

import psutil
import pytest

from flows.jobs.run import run
from flows.session import Session
from pipeline.errors import SkewlineError
from pipeline.publish.verify import verify
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.store.store import Store
from tests.processes import descendants, is_gone, running, wait_for
from tests.stores import SMALL, SMALL_ENV, assert_whole, latest_hashes, table_hashes

# What each stage writes, in order. A kill falls shortly after one of these changes.
STAGES = {
    "ingest": "tables/quotes/*/*",
    "ingested": "ingested.json",
    "calibrate": "tables/forwards/*/*",
    "local_vol": "tables/surface_grid/*/*",
    "smiles": "tables/smiles/*/*",
    "measure": "tables/measures/*/*",
    "break_even": "work/shards/break_even/*",
    "simulate": "work/shards/simulate/*",
    "publish": "runs/*/*.parquet",
    "commit": "runs/*/report.html",
}


@pytest.fixture(scope="module")
def first_days(market, tmp_path_factory):
    store = Store.at(str(tmp_path_factory.mktemp("first") / "store"))
    run(Session(store, Settings(**SMALL), InProcess()), [str(path) for path in market[:3]])
    return store.url


@pytest.fixture
def store(first_days, tmp_path):
    """A store with a run of the first three days, to which the whole market adds two."""
    return shutil.copytree(first_days, tmp_path / "store")


def command(store, market, *flags):
    return running("skewline", "run", market[0].parent, "--store", store, *flags, env=SMALL_ENV)


def written(store, pattern):
    return {path: path.stat().st_mtime_ns for path in store.glob(pattern)}


@contextmanager
def whole_command(store, market):
    with command(store, market, "--no-prefect", "--workers", 1) as process:
        yield process.output


@contextmanager
def job_alone(store, market):
    """The same writes, by a process that is forked with its imports done and has no cluster to start."""
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(["flows.jobs.run", "pipeline.studies.catalogue"])
    process = forks.Process(
        target=run,
        args=(Session(Store.at(str(store)), Settings(**SMALL), InProcess()), [str(market[0].parent)]),
    )
    process.start()
    try:
        yield "the job to write"
    finally:
        process.kill()
        process.join()


@pytest.mark.parametrize(
    ("stage", "longest_delay", "killed_on_leaving"),
    [
        *itertools.product(STAGES, [0.01], [job_alone]),
        *(
            (stage, 0.3, whole_command)
            if stage in ("ingest", "calibrate", "simulate", "publish")
            else (stage, 0.1, job_alone)
            for stage in STAGES
        ),
    ],
)
def test_sigkill_at_any_moment_needs_no_clean_up(
    session, store, market, expected, stage, longest_delay, killed_on_leaving
):
    previous, before = latest_hashes(store), written(store, STAGES[stage])
    with killed_on_leaving(store, market) as output:
        wait_for(lambda: written(store, STAGES[stage]) != before, output, every=0.005)
        time.sleep(random.Random(stage).uniform(0, longest_delay))
    assert_whole(store)
    assert latest_hashes(store) in (previous, expected)

    again = run(session(), [str(market[0].parent)]).run
    assert table_hashes(again) == latest_hashes(store) == expected
    was_calibrated = list(STAGES).index(stage) > list(STAGES).index("calibrate")
    assert again.manifest.underlyings[0].work["calibrate"].reused >= (5 if was_calibrated else 3)


@pytest.mark.parametrize(
    ("number", "send", "flags", "status"),
    [
        (signal.SIGINT, os.killpg, [], 130),
        (signal.SIGTERM, os.kill, [], 143),
        (signal.SIGKILL, os.kill, [], -9),
        (signal.SIGTERM, os.kill, ["--no-prefect"], 143),
    ],
)
def test_a_signal_leaves_no_process_behind(store, market, number, send, flags, status):
    before = written(store, STAGES["simulate"])
    with command(store, market, "--workers", 1, "--paths", 10**8, *flags) as process:
        wait_for(lambda: written(store, STAGES["simulate"]) != before, process.output)
        children = descendants(process)
        sockets = [
            each for member in (psutil.Process(process.pid), *children) for each in member.net_connections()
        ]
        assert {address.ip for each in sockets for address in (each.laddr, each.raddr) if address} == {
            "127.0.0.1"
        }
        send(process.pid, number)
        assert process.wait(60) == status, process.output()
        wait_for(lambda: all(map(is_gone, children)), "the children to end", seconds=20)
        assert "Traceback" not in process.output()
    assert_whole(store)


def test_an_interrupt_that_a_library_swallows_still_ends_the_process():
    stubborn = """
import time, flows.interrupts
flows.interrupts._GRACE_SECONDS = 0.1
flows.interrupts.stop_on_signals(force=True)
while True:
    try:
        print("working", flush=True)
        time.sleep(60)
    except KeyboardInterrupt:
        pass
"""
    with running("python", "-c", stubborn) as process:
        wait_for(process.output, "the process to start")
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_a_library_that_lingers_at_exit_loses_neither_the_answer_nor_the_status():
    lingering = """
import sys, threading, time, flows.interrupts
flows.interrupts._LEAVING_SECONDS = 0.1
threading.Thread(target=time.sleep, args=[600]).start()
with flows.interrupts.ending_promptly():
    print("the answer")
    sys.exit(2)
"""
    with running("python", "-c", lingering) as process:
        assert (process.wait(30), process.output()) == (2, "the answer\n")


def test_two_runs_at_once_both_finish_and_lose_nothing(tmp_path, market, expected):
    store, flags = tmp_path / "store", ("--no-prefect", "--workers", 1)
    with (
        running("skewline", "run", *market[:2], "--store", store, *flags, env=SMALL_ENV) as one,
        running("skewline", "run", *market[2:], "--store", store, *flags, env=SMALL_ENV) as other,
    ):
        assert (one.wait(300), other.wait(300)) == (0, 0), one.output() + other.output()
    assert_whole(store)
    assert latest_hashes(store) == expected
    assert len(json.loads((store / "ingested.json").read_text())) == len(market)


def test_a_disk_that_fills_at_each_write_in_turn_loses_nothing(session, store, market, expected, monkeypatch):
    previous, sync, room = latest_hashes(store), os.fsync, 0

    def filling(descriptor):
        nonlocal room
        if (room := room - 1) < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", filling)
    failures = []
    # Each attempt keeps the work of the last, and gets a little further.
    while latest_hashes(store) == previous:
        room = 3 * len(failures)
        try:
            run(session(), [str(market[0].parent)])
        except SkewlineError as error:
            failures.append(str(error))
        assert_whole(store)
    assert all("No space left" in failure for failure in failures)
    assert all(any(f"/{place}/" in failure for failure in failures) for place in ("tables", "runs"))
    assert latest_hashes(store) == expected


def test_s3_errors_in_mid_publish_corrupt_nothing(session, s3_bucket, s3_faults, market, expected):
    url, draws = f"{s3_bucket}/store", random.Random(1)
    s3_faults(
        lambda method, path: draws.choice([500, 503, "lose the answer"]) if draws.random() < 0.03 else None
    )
    first = run(session(url), [str(market[0].parent)]).run
    assert table_hashes(first) == expected

    for refused in ("pnl_stats.parquet", "manifest.json", "SYNTH.json"):
        s3_faults(lambda method, path, name=refused: 500 if method == "PUT" and path.endswith(name) else None)
        with pytest.raises(SkewlineError, match=f"Could not write .*{refused}"):
            run(session(url), [])
        assert Store.open(url).runs.latest()["SYNTH"].run_id == first.manifest.run_id
    s3_faults(lambda method, path: None)
    verdict = verify(Store.open(url))
    assert (verdict.damage, len(verdict.leftovers)) == ((), 1)
