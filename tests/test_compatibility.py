"""What the first release offered must keep working, and a store that it wrote must open, whole, for ever.

The archive is synthetic. Neither it nor `fixtures/released` is ever made again; test_docs.py runs the latter's
examples and Python page.
"""

import datetime as dt
import tarfile
from pathlib import Path

import numpy as np
import pytest

from flows import deployments
from flows.cli import app
from flows.jobs.run import run
from flows.jobs.spec import Spec, run_spec
from flows.session import Session, completed
from pipeline.api import open_store
from pipeline.publish.page import render
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.catalogue import TABLES
from pipeline.synthetic import write_market
from tests.offered import offered
from tests.stores import SMALL, assert_whole, contents

ARCHIVE = Path(__file__).parent / "fixtures" / "store-format-1.tar.xz"


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path / "store", filter="data")
    return tmp_path / "store"


def test_every_table_and_surface_reads(folder):
    assert_whole(folder)
    store, (old_run,) = open_store(folder), Store.open(str(folder)).runs.newest_first()
    assert all(len(store.table(path.name)) for path in folder.glob("tables/*"))
    for name in old_run.table_names:
        assert len(store.table(name, run=old_run.manifest.run_id)) == old_run.table(name).num_rows
    assert "Morning report" in render(old_run)

    assert set(store.table("calibrations").method) == {"dense", "sparse"}
    for date, grid in store.table("surface_grid").groupby("date"):
        surface, maturity = store.surface("SYNTH", date), grid.maturity.to_numpy()
        strikes = surface.forward(maturity) * np.exp(grid.log_moneyness.to_numpy())
        np.testing.assert_allclose(surface.implied_vol(strikes, maturity), grid.implied_vol, rtol=1e-6)


def test_a_new_run_builds_on_it_and_loses_nothing(folder, tmp_path):
    before, quotes = contents(folder / "runs"), len(open_store(folder).table("quotes"))
    later = write_market(tmp_path / "later", days=1, end=dt.date(2025, 1, 2))[0]
    completed(run(Session(Store.open(str(folder)), Settings(**SMALL), InProcess()), [str(later)]))
    assert_whole(folder)
    assert before.items() < contents(folder / "runs").items()
    assert len(open_store(folder).table("quotes", end="2024-12-31")) == quotes
    assert len(open_store(folder).table("smiles")) == 4


def test_a_sweep_runs_on_its_last_day_with_no_run_first(folder):
    stored = open_store(folder).table("smiles").iloc[-1]
    document = {"market": {"underlying": "SYNTH"}, "position": {"structure": "straddle", "maturity": "1M"}}
    session = Session(Store.open(str(folder)), Settings(**SMALL), InProcess())
    (row,) = completed(run_spec(session, Spec("sweep", document, "spec"))).run.table("pnl_stats").to_pylist()
    assert (row["market_date"], row["market_atm_vol"]) == (
        stored.date,
        pytest.approx(stored.atm_vol, abs=0.005),
    )
    assert_whole(folder)


def test_every_released_command_flag_setting_and_column_is_still_there():
    released = (ARCHIVE.parent / "released" / "names.txt").read_text().splitlines()
    assert set(released) - set(offered(app, Settings, TABLES)) == set()


def test_deployments_on_a_server_still_find_their_flows():
    entry_points = {"overnight": "run", "sweep": "sweep", "backtest": "backtest", "allocate": "allocate"}
    for name, kind in entry_points.items():
        assert getattr(deployments, name).name == f"skewline-{kind}"
