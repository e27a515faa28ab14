"""The command on real Dask processes."""

from contextlib import contextmanager

import pytest
from distributed import Security

from pipeline.store.files import open_files
from pipeline.store.store import Store
from tests.processes import answer_of, kill_all, running, skewline, wait_for
from tests.servers import faulty_s3, free_port, webhook_receiver
from tests.stores import SMALL_ENV, latest_hashes, table_hashes

QUIET = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1")

SWEEP = """
paths = 2_000_000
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


def test_a_cluster_that_cannot_work_fails_clearly_and_calls_the_webhook(sweep, tmp_path, s3_bucket):
    def failure(address):
        env = {"SKEWLINE_CLUSTER_TIMEOUT_SECONDS": "3", "SKEWLINE_WEBHOOK": hook}
        done = skewline(
            "sweep", sweep[0], "--store", s3_bucket, "--no-prefect", "--cluster", address, env=env
        )
        assert (done.returncode, done.stderr) == (1, f"skewline: {received[-1]['error']}\n")
        return done.stderr

    stale = tmp_path / "old" / "numba-0.1.dist-info"
    stale.mkdir(parents=True)
    (stale / "METADATA").write_text("Name: numba\nVersion: 0.1\n")
    with webhook_receiver() as (hook, received), scheduler() as (address, _):
        assert "Could not reach a Dask scheduler" in failure(f"tcp://127.0.0.1:{free_port()}")
        assert "had no workers" in failure(address)
        with worker(address, env={"PYTHONPATH": str(stale.parent)}):
            assert "numba is 0.1 there" in failure(address)
        with faulty_s3(None, lambda *_: 403) as refusing, worker(address, env={"AWS_ENDPOINT_URL": refusing}):
            assert "cannot see the store" in failure(address)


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
