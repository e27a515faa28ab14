import shutil

import pytest

from flows.jobs.run import run
from flows.session import Session
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.synthetic import write_market
from tests.stores import SMALL, table_hashes


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """Five synthetic days that end on 2024-12-31: a chain for each, then the index."""
    return write_market(tmp_path_factory.mktemp("market"), days=5)


@pytest.fixture(scope="session")
def finished(market, tmp_path_factory):
    """A run on that market, made in this process."""
    store = Store.at(str(tmp_path_factory.mktemp("finished") / "store"))
    return run(Session(store, Settings(**SMALL), InProcess()), [str(market[0].parent)]).run


@pytest.fixture
def expected(finished):
    return table_hashes(finished)


@pytest.fixture
def published(finished, tmp_path):
    """A copy of that run's store, to do with as a test pleases."""
    return shutil.copytree(finished.files.url(), tmp_path / "store")


@pytest.fixture
def session(tmp_path, monkeypatch):
    """Makes sessions in this process, by default on tmp_path/store. Their runs get a blank report."""
    monkeypatch.setattr("pipeline.publish.run.render", lambda *_: "")

    def make(store=tmp_path / "store", **settings):
        return Session(Store.at(str(store)), Settings(**SMALL | settings), InProcess())

    return make
