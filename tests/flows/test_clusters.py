"""The command on real Dask processes."""

import asyncio
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from operator import length_hint
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, Security, get_worker
from distributed.core import Status

from pipeline.errors import ClusterError
from pipeline.runtime import dispatch, embedded
from pipeline.runtime.dask_fanout import dask_fanout
from pipeline.settings import Settings
from pipeline.store.store import Store, open_files
from tests.processes import answer_of, kill_all, running, skewline, wait_for
from tests.servers import faulty_s3, free_port, webhook_receiver
from tests.stores import SMALL_ENV, latest_hashes, table_hashes

ROOT = Path(__file__).parents[2]
QUIET = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1")

SWEEP = """
paths = 8_000_000
break_even_paths = 0
market = { spot = 100.0, atm_vol = 0.2 }
world = { model = "gbm", vol = [0.15, 0.2, 0.25] }
position = { structure = "call", side = "short", maturity = 0.25 }
hedge = { rule = "implied", steps = 84 }
"""


@contextmanager
def scheduler(*flags, protocol="tcp"):
    port = free_port()
    with running("dask", "scheduler", "--port", port, "--protocol", protocol, *QUIET, *flags) as process:
        wait_for(lambda: "Scheduler at" in process.output(), process.output)
        yield f"{protocol}://127.0.0.1:{port}", process


@contextmanager
def worker(address, *flags, **options):
    with running(
        "dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET, *flags, **options
    ) as process:
        wait_for(lambda: "Registered to" in process.output(), process.output)
        yield process


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """The spec, and the hashes of its tables when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "sweep.toml").write_text(SWEEP)
    answer = answer_of("sweep", "sweep.toml", "--no-prefect", "--workers", 2, cwd=folder)
    return folder / "sweep.toml", table_hashes(
        Store.open(str(folder / "skewline-store")).runs.get(answer["run_id"])
    )


def shards(store):
    return {path: path.stat().st_mtime_ns for path in store.glob("work/shards/simulate/*")}


def newest_hashes(store):
    return table_hashes(next(Store.open(str(store)).runs.newest_first()))


@pytest.mark.parametrize("flags", [("--workers", 2), ("--workers", 1, "--no-prefect")])
def test_workers_and_prefect_change_no_bit(market, expected, tmp_path, flags):
    # In a folder that has its own modules under our names, and behind a proxy that leads nowhere.
    (tmp_path / "flows").mkdir()
    for decoy in ("flows/__init__.py", "pipeline.py", "compute.py"):
        (tmp_path / decoy).write_text("raise SystemExit('the wrong module')")
    env = SMALL_ENV | {"HTTP_PROXY": f"http://127.0.0.1:{free_port()}"}
    done = skewline("run", market[0].parent, *flags, env=env, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert latest_hashes(tmp_path / "skewline-store") == expected
    assert all(
        words in done.stdout for words in ("SYNTHETIC", "implied / break-even", "Left out", "Results:")
    )
    assert "SYNTH calibrate" in done.stderr


def test_an_interrupted_sweep_resumes(sweep, tmp_path):
    spec, expected = sweep
    arguments = ("sweep", spec, "--store", tmp_path, "--no-prefect", "--workers", 1)
    with running("skewline", *arguments) as process:
        wait_for(lambda: shards(tmp_path), process.output)
    kept = shards(tmp_path)
    answer_of(*arguments)
    assert kept.items() < shards(tmp_path).items()
    assert newest_hashes(tmp_path) == expected


def test_a_worker_killed_in_mid_simulation_changes_no_bit(sweep, tmp_path):
    spec, expected = sweep
    with (
        scheduler() as (address, _),
        worker(address) as doomed,
        worker(address),
        running(
            "skewline", "sweep", spec, "--store", tmp_path, "--no-prefect", "--cluster", address
        ) as process,
    ):
        at_the_kill = wait_for(lambda: shards(tmp_path), process.output)
        kill_all(doomed)
        assert process.wait(300) == 0, process.output()
    assert len(shards(tmp_path)) > len(at_the_kill) + 2
    assert newest_hashes(tmp_path) == expected


def test_a_scheduler_that_dies_is_a_clear_failure(sweep, tmp_path):
    arguments = ("sweep", sweep[0], "--paths", 10**8, "--store", tmp_path, "--no-prefect")
    with (
        scheduler() as (address, doomed),
        worker(address),
        running(
            "skewline", *arguments, "--cluster", address, env={"SKEWLINE_CLUSTER_TIMEOUT_SECONDS": "5"}
        ) as process,
    ):
        wait_for(lambda: shards(tmp_path), process.output)
        kill_all(doomed)
        assert process.wait(120) == 1
        assert "connection to the Dask scheduler was lost" in process.output()
        assert "Traceback" not in process.output()


def test_no_stalled_cluster_is_waited_for_without_end(monkeypatch):
    def pause(dask_worker):
        dask_worker.status = Status.paused

    def hog_memory_on(pid):
        """Leaves that worker paused with the shard unfinished."""
        if os.getpid() == pid:
            get_worker().loop.add_callback(pause, get_worker())
            time.sleep(60)
        return os.getpid()

    monkeypatch.setattr(dispatch, "_LOOK_SECONDS", 0.2)
    unwatched = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False"}  # or Dask would resume it
    with (
        scheduler() as (address, scheduling),
        worker(address, env=unwatched) as first,
        worker(address) as second,
    ):
        settings = Settings(cluster=address, cluster_timeout_seconds=2, shard_timeout_seconds=30)
        with dask_fanout(settings) as fanout:
            assert set(fanout.map("work", hog_memory_on, [first.pid] * 4)) == {second.pid}
        with (
            dask_fanout(settings.model_copy(update={"shard_timeout_seconds": 0.5})) as fanout,
            pytest.raises(
                ClusterError, match=r"no result in 0.5 s \(1 worker threads running, 1 workers paused"
            ),
        ):
            list(fanout.map("work", time.sleep, [5]))

        monkeypatch.setattr(dispatch, "RESTART_SECONDS", 2)
        with dask_fanout(settings) as fanout:
            kill_all(second)
            with pytest.raises(ClusterError, match="stayed paused for 2 s, for lack of memory"):
                list(fanout.map("work", abs, [1]))
            scheduling.send_signal(signal.SIGSTOP)
            with pytest.raises(ClusterError, match="scheduler gave no answer for 2 s"):
                list(fanout.map("work", abs, [1]))


@pytest.mark.parametrize("delay", [0.7, 4.0], ids=["past a look", "past all patience"])
def test_a_slow_fetch_fails_none_of_the_calls_that_share_it(monkeypatch, delay):
    """Dask fetches the results of all threads in one batch, which queues when the client is busy."""
    fetch, delays = Client._gather_remote, [delay]

    async def slow_at_first(*arguments):
        await asyncio.sleep(delays.pop() if delays else 0)
        return await fetch(*arguments)

    monkeypatch.setattr(dispatch, "_LOOK_SECONDS", 0.2)
    monkeypatch.setattr(dispatch, "RESTART_SECONDS", 3)
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **place) as cluster,
        dask_fanout(Settings(cluster=cluster.scheduler_address, cluster_timeout_seconds=3)) as fanout,
        ThreadPoolExecutor(8) as threads,
    ):
        assert fanout.call("start", int) == 0
        monkeypatch.setattr(Client, "_gather_remote", slow_at_first)
        answers = threads.map(lambda number: fanout.call("call", partial(abs, -number)), range(8))
        assert list(answers) == list(range(8))
    assert not delays


def test_an_adaptive_cluster_grows_from_nothing_and_is_kept_busy(monkeypatch):
    monkeypatch.setattr(dispatch, "_LOOK_SECONDS", 0.2)
    with LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=1000)
        with dask_fanout(Settings(cluster=cluster.scheduler_address, cluster_timeout_seconds=60)) as fanout:
            shards = iter(range(40))
            outcomes = fanout._in_order("work", abs, shards)
            assert (next(outcomes), length_hint(shards)) == (0, 40 - 8)
            with worker(cluster.scheduler_address):
                wait_for(lambda: fanout.workers == 2, "the new worker to be counted")
                assert (next(outcomes), length_hint(shards)) == (1, 40 - 17)
                assert list(outcomes) == list(range(2, 40))


@pytest.mark.parametrize(("gibibytes", "workers"), [(1, 1), (4, 3), (64, 16)])
def test_the_embedded_cluster_has_no_more_workers_than_memory_holds(monkeypatch, gibibytes, workers):
    monkeypatch.setattr(embedded, "CPU_COUNT", 16)
    monkeypatch.setattr(embedded, "MEMORY_LIMIT", gibibytes * 2**30)
    with dask_fanout(Settings()) as fanout:
        assert fanout.workers == workers


def test_a_cluster_that_cannot_work_fails_clearly_and_calls_the_webhook(sweep, tmp_path, s3_bucket):
    def failure(address, status=1):
        env = {"SKEWLINE_CLUSTER_TIMEOUT_SECONDS": "3", "SKEWLINE_WEBHOOK": hook}
        done = skewline(
            "sweep", sweep[0], "--store", s3_bucket, "--no-prefect", "--cluster", address, env=env
        )
        assert (done.returncode, done.stderr) == (status, f"skewline: {received[-1]['error']}\n")
        return done.stderr

    def refusal(address):
        with (
            pytest.raises(ClusterError) as refused,
            dask_fanout(Settings(cluster=address, cluster_timeout_seconds=1)) as fanout,
        ):
            fanout.check_store(Store.at(s3_bucket))
        return str(refused.value)

    stale = tmp_path / "old" / "numba-0.1.dist-info"
    stale.mkdir(parents=True)
    (stale / "METADATA").write_text("Name: numba\nVersion: 0.1\n")
    with webhook_receiver() as (hook, received), scheduler() as (address, _):
        assert "Could not reach a Dask scheduler" in refusal(f"tcp://127.0.0.1:{free_port()}")
        assert "with the [tls] settings" in failure(address.replace("tcp", "tls"), status=2)
        assert "had no workers" in refusal(address)
        with worker(address, env={"PYTHONPATH": f"{stale.parent}:{ROOT}"}):
            assert "numba is 0.1 there" in failure(address)
        with faulty_s3(None, lambda *_: 403) as refusing, worker(address, env={"AWS_ENDPOINT_URL": refusing}):
            assert "cannot see the store" in refusal(address)


def test_a_run_on_s3_with_a_tls_cluster_gives_the_same_bits(market, expected, tmp_path, s3_bucket):
    inbox = open_files(f"{s3_bucket}/inbox")
    for path in market:
        inbox.write(path.name, path.read_bytes())
    identity = Security.temporary()
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    cert.write_text(identity.tls_client_cert)
    key.write_text(identity.tls_client_key)
    tls = ("--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key)
    env = SMALL_ENV | {
        "SKEWLINE_TLS__CA_FILE": str(cert),
        "SKEWLINE_TLS__CERT": str(cert),
        "SKEWLINE_TLS__KEY": str(key),
    }
    url = f"{s3_bucket}/store"
    with scheduler(*tls, protocol="tls") as (address, _), worker(address, *tls):
        answer = answer_of("run", inbox.url(), "--store", url, "--no-prefect", "--cluster", address, env=env)
    assert answer["path"] == f"{url}/runs/{answer['run_id']}"
    assert latest_hashes(url) == expected
