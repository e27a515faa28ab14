import json
import pickle
import subprocess
import sys
import threading
import time

import pytest

from pipeline.store import lock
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
        "import os, sys; from pipeline.store.lock import acquire; from pipeline.store.files import open_files; "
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
