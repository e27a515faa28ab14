import datetime as dt
import shutil
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
import pytest

from compute.hedging.timeline import Timeline
from compute.pricing import black
from compute.simulation.worlds import LocalVol
from compute.surface.market import Curve
from compute.surface.measures import delta_strikes
from compute.synthetic.economies import HESTON
from compute.time import CalendarTime
from pipeline.conventions.markets import market_for
from pipeline.errors import InputError
from pipeline.ingest import ingest
from pipeline.market.surfaces import load_surface
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.simulation import shards
from pipeline.studies.simulation.overnight import simulate
from pipeline.studies.simulation.tables import PNL_STATS, SIMULATED_BREAK_EVEN, TABLES
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.synthetic import SyntheticMarket
from pipeline.tables.inputs import RATES, VOL_GRID
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import SMILES
from tests.compute.simulation.blocks import prices
from tests.pipeline.studies.simulation.sweeps import plan, results

GRID = SyntheticMarket(
    HESTON, days=100, market=market_for("SPX", Settings()), tenors=("1M",), moneyness=(0.95, 1.0, 1.05)
)
EARLY, MIDDLE, LATEST = GRID.dates[62], GRID.dates[63], GRID.dates[-1]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """100 days of a grid that reaches one month but not three."""
    folder = tmp_path_factory.mktemp("history")
    context = Context(Store.at(str(folder)).create())
    GRID.put(context.store, VOL_GRID)
    calibrate(context, "SPX")
    read_smiles(context, "SPX")
    return folder


@pytest.fixture
def market(history, tmp_path):
    return Context(Store.at(str(shutil.copytree(history, tmp_path / "store"))))


def findings(context, code):
    return context.store.history.read(QUALITY, "SPX").filter(pc.field("code") == code).to_pylist()


def run(context, paths=4000, smiles=None, **simulation):
    settings = Settings(paths=paths, simulation=simulation, smiles=smiles or {})
    return simulate(replace(context, settings=settings), "SPX")


def test_the_latest_day_in_three_worlds(market):
    tables = run(market)
    stats, smiles = tables[PNL_STATS].to_pandas(), tables[SIMULATED_BREAK_EVEN].to_pandas()
    assert set(zip(stats.underlying, stats.date, stats.tenor, strict=True)) == {("SPX", LATEST, "1M")}
    assert stats.groupby("world_model").position_structure.agg(set).to_dict() == {
        world: {"straddle", "risk_reversal", "butterfly"}
        for world in ("local_vol", "skew_dynamics", "bootstrap")
    }
    assert smiles.groupby("method").world_model.agg(set).to_dict() == {
        "held": {"local_vol", "skew_dynamics", "bootstrap"},
        "rolled": {"skew_dynamics", "bootstrap"},
    }
    fair = stats[stats.world_model == "local_vol"]
    assert np.all(np.abs(fair["mean"]) < 4 * fair.std_error)
    (left_out,) = findings(market, "tenor_not_simulated")
    assert "3M" in left_out["detail"]


def test_an_unchanged_run_simulates_nothing(market, monkeypatch):
    first = run(market)
    monkeypatch.delattr(shards, "summarise")
    assert run(market) == first


def test_a_range_of_days_and_a_history_too_short_at_its_start(market):
    stats = run(market, start=EARLY, end=MIDDLE)[PNL_STATS].to_pandas()
    assert stats.groupby("date").world_model.nunique().to_dict() == {EARLY: 1, MIDDLE: 3}
    assert stats.scenario.is_unique
    (finding,) = findings(market, "world_not_simulated")
    assert (finding["date"], finding["count"]) == (EARLY, 2)
    assert "needs 63 daily smile moves, and SPX has 62" in finding["detail"]


def test_nothing_after_the_day_is_used(market):
    before = run(market, end=MIDDLE)
    market.store.history.replace_all(VOL_GRID, "SPX", market.store.history.read(VOL_GRID, "SPX", end=MIDDLE))
    calibrate(market, "SPX")
    read_smiles(market, "SPX")
    assert run(market, end=MIDDLE) == before


def test_wings_beyond_the_quotes_leave_only_the_straddle(market):
    tables = run(market, worlds=["gbm"], smiles={"wing": 0.2})
    assert tables[PNL_STATS]["position_structure"].to_pylist() == ["straddle"]
    assert tables[SIMULATED_BREAK_EVEN]["break_even_skew"].to_pylist() == [None]
    assert findings(market, "structure_not_simulated")[0]["count"] == 2
    assert findings(market, "simulated_break_even_null")


def test_a_range_with_no_calibrated_day(market):
    assert run(market, end=dt.date(2001, 1, 2)) == {table: table.empty() for table in TABLES}
    assert findings(market, "nothing_to_simulate")


def test_a_sweep_on_a_calibrated_day(market):
    spec = {
        "paths": 1000,
        "market": {"underlying": "^spx"},
        "world": {"model": ["bootstrap", "skew_dynamics"]},
        "position": {"structure": "straddle", "maturity": "1M"},
        "hedge": {"rule": "min_variance"},
    }
    assert plan(market, spec).underlyings == ("SPX",)
    assert set(plan(market, spec).inputs) == {f"SPX surface {LATEST}", f"SPX 1M moves to {LATEST}"}
    assert results(market, spec)[PNL_STATS]["market_date"].to_pylist() == [LATEST] * 2
    for change, message in [
        ({"hedge": {"steps": 84}}, "does not divide the 21 steps"),
        ({"world": {"model": "bootstrap", "steps": 42}}, "one step a trading day"),
        ({"position": {"structure": "put", "maturity": "1Y"}}, "do not reach a maturity"),
        ({"position": {"structure": "put", "maturity": "1M", "moneyness": 0.5}}, "do not reach a strike"),
        ({"market": {"underlying": "SPX", "date": dt.date(2001, 1, 2)}}, "no surface"),
    ]:
        with pytest.raises(InputError, match=message):
            plan(market, spec | change)


def test_a_grid_day_takes_the_stored_rates_or_those_of_the_file_and_keeps_each_strikes_vol(market):
    def sold_call(world="gbm", **curves):
        position = {
            "structure": "call",
            "moneyness": 1.0,
            "reference": "spot",
            "maturity": "1M",
            "side": "short",
        }
        spec = {"paths": 20_000, "break_even_paths": 0, "world": {"model": world}, "position": position}
        return results(market, spec | {"market": {"underlying": "SPX", **curves}})[PNL_STATS].to_pylist()[0]

    grid = market.store.history.read(VOL_GRID, "SPX", LATEST).to_pylist()[1]
    rows = [sold_call()]
    GRID.put(market.store, RATES)
    rows += [sold_call(), sold_call("local_vol", rate=0.1, dividend_yield=0.01)]
    for row, (rate, dividends) in zip(rows, [(0, 0), (GRID.rate, 0), (0.1, 0.01)], strict=True):
        assert (row["market_rate"], row["market_dividend_yield"]) == (rate, dividends)
        forward = grid["spot"] * np.exp((rate - dividends) / 12)
        value = np.exp(-rate / 12) * black.price(forward, grid["spot"], 1 / 12, grid["implied_vol"], 1)
        assert -row["premium"] == pytest.approx(value, rel=2e-3)
    assert abs(rows[-1]["mean"]) < 4 * rows[-1]["std_error"] - 5e-4 * rows[-1]["vega"]


def test_a_scaled_bootstrap_realises_the_days_vol_as_history_realised_its_own(market):
    def realised(scaled, vol):
        world = {"model": "bootstrap", "scaled": scaled, "vol": vol}
        spec = {"paths": 4000, "market": {"underlying": "SPX"}, "world": world}
        tables = results(market, spec | {"position": {"structure": "straddle", "maturity": "1M"}})
        return tables[SIMULATED_BREAK_EVEN].to_pandas().set_index("method").loc["rolled"]

    smiles = market.store.history.read(SMILES, "SPX").filter(pc.field("tenor") == "1M").to_pandas()
    share = (smiles.spot.pct_change() / smiles.atm_vol.shift()).std() * np.sqrt(252)
    calm, wild = realised(True, 0.1), realised(True, 0.4)
    assert wild.break_even_vol / calm.break_even_vol == pytest.approx(4, rel=0.01)
    assert calm.break_even_vol / 0.1 == pytest.approx(
        share * calm.implied_vol / calm.market_atm_vol, rel=0.03
    )
    assert realised(False, 0.4).break_even_vol == pytest.approx(realised(False, 0.1).break_even_vol)
    assert set(run(market, paths=100)[PNL_STATS]["world_scaled"].to_pylist()) == {None, True}


REAL_DAYS = {
    dt.date(2019, 5, 1): "spx_chains_2019/SPX_20190501.csv.gz",
    dt.date(2020, 3, 20): "layouts/cboe_web/quotedata_2020-03-20.dat",
}


@pytest.fixture(scope="module")
def real(market_data, tmp_path_factory):
    context = Context(Store.at(str(tmp_path_factory.mktemp("store"))), Settings(underlying="SPX"))
    ingest(context, [market_data / name for name in REAL_DAYS.values()])
    calibrate(context, "SPX")
    return context


@pytest.mark.parametrize("date", REAL_DAYS, ids=str)
def test_the_held_smile_of_a_real_day_is_the_markets(real, date):
    rows = run(real, paths=100_000, worlds=["local_vol"], end=date)[SIMULATED_BREAK_EVEN].to_pylist()
    assert [row["tenor"] for row in rows] == ["1M", "3M"]
    for row in rows:
        for strike in ("vol_down", "vol", "vol_up"):
            allowed = 0.0015 + 3 * row[f"break_even_{strike}_std_error"]
            assert row[f"break_even_{strike}"] == pytest.approx(row[f"implied_{strike}"], abs=allowed)


@pytest.mark.parametrize("maturity", [14 / 365, 0.25, 1.0])
@pytest.mark.parametrize("date", REAL_DAYS, ids=str)
def test_the_simulator_returns_a_real_surface_from_five_delta_put_to_five_delta_call(real, date, maturity):
    surface = load_surface(real.store, "SPX", date).surface
    x = delta_strikes(surface, maturity, np.array([0.95, 0.75, 0.5, 0.25, 0.05]))
    strikes, vols, world = 100 * np.exp(x), surface.implied_vol(maturity, x), LocalVol(surface)
    life = CalendarTime(maturity)
    timeline = Timeline.even(100.0, Curve.flat(), life, world.path_steps(life, 1), surface.clock)
    found, errors = prices(world, timeline, strikes, vols, 100_000)
    allowed = 0.0015 * black.vega(100.0, strikes, maturity, vols) + 3 * errors
    assert np.all(np.abs(found - black.price(100.0, strikes, maturity, vols, 1)) < allowed)
