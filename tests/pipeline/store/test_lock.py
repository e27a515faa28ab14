import json
import pickle
import subprocess
import sys
import threading
import time

import pytest

from pipeline.store import lock, s3, s3_requests
from pipeline.store.files import StorageError
from pipeline.store.store import Store
from pipeline.store.writer import writing


def test_writers_take_turns(store):
    store.files.write("count", b"0")

    def add_one():
        with writing(store, 60) as mine:
            count = int(mine.files.read("count"))
            time.sleep(0.1)
            mine.files.write("count", str(count + 1).encode())

    threads = [threading.Thread(target=add_one) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert store.files.read("count") == b"4"


def test_a_writer_that_waits_too_long_says_why(store):
    with writing(store, 0), pytest.raises(StorageError, match="Another run"), writing(store, 0):
        pass


def test_a_killed_writer_blocks_nobody(store):
    holder = (
        "import os, sys; from pipeline.store.lock import acquire; from pipeline.store.store import open_files; "
        "acquire(open_files(sys.argv[1]), 0); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", holder, store.url]).returncode == -9
    with writing(store, 0) as mine:
        mine.files.write("after", b"!")
    assert store.files.read("after") == b"!"


def test_a_store_that_is_never_written_is_never_made(tmp_path):
    with writing(Store.at(str(tmp_path / "store")), 0) as store:
        assert not store.exists()
    assert list(tmp_path.iterdir()) == []


def test_workers_get_the_store_without_its_lock(store):
    with writing(store, 0) as mine:
        assert pickle.loads(pickle.dumps(mine)) == store


def test_a_silent_lease_from_another_machine_runs_out(s3_bucket, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    files = Store.at(s3_bucket).create().files
    files.write(
        f"{lock.LEASES}/000000000007", json.dumps({"held": True, "machine": "other", "pid": 1}).encode()
    )
    assert not lock.Lease(files).try_acquire()
    lock.acquire(files, 30).release()
    assert files.names(lock.LEASES) == ["000000000008"]


def test_a_writer_whose_lease_was_taken_stops_writing(s3_bucket, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 6.0)
    store = Store.at(s3_bucket).create()
    with writing(store, 0) as mine:
        store.files.write(f"{lock.LEASES}/000000000099", b"{}")
        time.sleep(3.1)
        with pytest.raises(StorageError, match="could not renew"):
            mine.files.write("late", b"!")
    assert store.files.read("late") is None


def test_a_write_is_not_tried_again_once_the_lease_is_lost(s3_bucket, s3_faults, monkeypatch):
    store, attempts = Store.at(s3_bucket).create(), []

    def outage(method, path):
        if method == "PUT" and path.endswith("days"):
            attempts.append(path)
            monkeypatch.setattr(lock, "LEASE_SECONDS", 0.001)
            return 500
        return None

    with writing(store, 0) as mine:
        s3_faults(outage)
        with pytest.raises(StorageError, match="could not renew"):
            mine.files.write("days", b"stale")
    assert len(attempts) == 1


@pytest.mark.parametrize("existed", [True, False])
def test_a_write_held_up_on_its_way_cannot_replace_the_next_writers(
    s3_bucket, s3_faults, monkeypatch, existed
):
    store, held, let_go = Store.at(s3_bucket).create(), [], threading.Event()
    if existed:
        store.files.write("days", b"none")

    def hold_the_first(method, path):
        if method == "PUT" and path.endswith("days") and not held:
            held.append(threading.current_thread())
            let_go.wait(60)

    s3_faults(hold_the_first)
    with writing(store, 0) as first, monkeypatch.context() as patch:
        patch.setattr(s3_requests, "SILENCE_SECONDS", 1.0)
        first.files.write("days", b"Monday")
    with writing(store, 60) as second:
        second.files.write("days", b"Monday Tuesday")
    let_go.set()
    held[0].join()
    assert store.files.read("days") == b"Monday Tuesday"


@pytest.mark.parametrize("refusal", [412, 501])
def test_a_service_without_if_match_can_still_be_written(s3_bucket, s3_faults, refusal):
    store, refusals = Store.at(s3_bucket).create(), [refusal]
    store.files.write("days", b"old")
    with writing(store, 0) as mine:
        s3_faults(
            lambda method, path: refusals.pop() if refusals and method == "PUT" and "days" in path else None
        )
        mine.files.write("days", b"new")
    assert (store.files.read("days"), refusals) == (b"new", [])


def test_a_lease_that_is_not_listed_is_an_error_and_no_wait(s3_bucket, monkeypatch):
    monkeypatch.setattr(s3.S3Files, "names", lambda files, folder: [])
    with pytest.raises(StorageError, match="does not list a file just written"):
        lock.acquire(Store.at(s3_bucket).files, 5)
