"""The dispersion study on synthetic baskets, through the fit."""

import datetime as dt
import shutil
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from compute.dispersion.trade import WEIGHTINGS
from compute.pricing.fourier import VarianceFactor
from compute.synthetic.basket import BasketEconomy
from compute.synthetic.dispersion import exact_dispersion
from flows.jobs.run import run
from flows.session import Session, completed
from flows.summary.run import run_blocks
from pipeline.market.weights import load_weights, weighted_indices
from pipeline.runtime.context import Context
from pipeline.runtime.fanout import InProcess
from pipeline.runtime.gathered import Gathered
from pipeline.settings import Settings
from pipeline.store.runs import REPORT
from pipeline.store.store import Store
from pipeline.studies.dispersion.stage import dispersion, inputs
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.synthetic.basket import SyntheticBasket
from pipeline.tables.inputs import INDEX, INDEX_WEIGHTS, VOL_GRID
from tests.stores import SMALL

SETTINGS = Settings(**SMALL, underlyings=("SYNTH", "SYNA", "SYNB", "SYNC"), break_even={"windows": [15]})
MONTH = 1 / 12
MILD = (VarianceFactor(1.0, 4.0, 0.3, -0.7), VarianceFactor(1.0, 2.0, 0.3, 0.0))
OVERPRICED = SyntheticBasket(replace(BasketEconomy.of(3), correlation=0.05, premium=0.9, factors=MILD), 19)
DAYS = OVERPRICED.index.dates


def fit(store, *markets):
    for market in markets:
        calibrate(Context(store, SETTINGS), market.market.name)
        read_smiles(Context(store, SETTINGS), market.market.name)


def studied(store, date=DAYS[-1]):
    results = dispersion(Context(store, SETTINGS), {"SYNTH": date}, Gathered())
    return {table.name: table.in_key_order(rows).to_pandas() for table, rows in results.items()}


def put_weights(store, sets, name="SYNTH"):
    records = [
        {"date": date, "member": member, "weight": weight, "source": ""}
        for date, weights in sets.items()
        for member, weight in weights.items()
    ]
    store.history.replace_all(INDEX_WEIGHTS, name, INDEX_WEIGHTS.from_records(records))


def told(tables):
    return dict(zip(tables["quality"]["code"], tables["quality"]["detail"], strict=True))


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """A whole run, from files."""
    folder = tmp_path_factory.mktemp("basket")
    OVERPRICED.write(folder / "files", VOL_GRID)
    session = Session(Store.at(str(folder / "store")), SETTINGS, InProcess())
    return folder / "store", completed(run(session, [str(folder / "files")])).run


@pytest.fixture
def store(published, tmp_path):
    return Store.open(str(shutil.copytree(published[0], tmp_path / "store")))


def test_thirty_members_give_back_their_true_correlation(context):
    economy = BasketEconomy.of(30).with_stochastic_vol()
    basket = SyntheticBasket(economy, 1)
    basket.put(context.store, VOL_GRID)
    fit(context.store, *basket.markets)
    index, *members = (each.course for each in basket.markets)
    (day,) = studied(context.store, DAYS[0])["correlation"].itertuples()
    assert day.implied_correlation == pytest.approx(
        economy.true_correlation(index, members, MONTH)[0], abs=0.02
    )
    assert (day.members, day.covered_share) == (30, pytest.approx(1))


def test_prices_from_before_the_first_options_give_the_realised_correlation(context):
    basket = SyntheticBasket(BasketEconomy.of(2), 25)
    basket.put(context.store, INDEX)
    date = basket.index.dates[-1]
    for market in basket.markets:
        rows = market.rows(VOL_GRID)
        last = rows.filter(pa.array(rows["date"].to_numpy() == np.datetime64(date)))
        context.store.history.replace_all(VOL_GRID, market.market.name, last)
    fit(context.store, *basket.markets)
    first, second = (np.diff(np.log(each.course.spot))[-21:] for each in basket.members)
    (day,) = studied(context.store, date)["correlation"].itertuples()
    assert day.realised_correlation == pytest.approx(
        first @ second / np.sqrt(first @ first * second @ second), abs=0.01
    )


def test_the_trades_are_those_at_the_exact_prices(published):
    exact = exact_dispersion(OVERPRICED.economy.weights, [each.course for each in OVERPRICED.markets], MONTH)
    trades = published[1].table("dispersion_pnl").to_pandas()
    for weighting in WEIGHTINGS:
        rows = trades[trades["weighting"] == weighting]
        assert list(rows["date"]) == DAYS[1:]
        assert rows["size"].to_numpy() == pytest.approx(exact.size(weighting), rel=0.02)
        assert rows["pnl"].to_numpy() == pytest.approx(
            exact.pnl(weighting), abs=0.15 * exact.pnl(weighting).std()
        )
        assert rows["pnl"].to_numpy() == pytest.approx(rows["index_pnl"] + rows["member_pnl"])


def test_overpriced_correlation_is_called_rich_on_the_page_and_in_the_terminal(published):
    folder, finished = published
    assert set(finished.table("break_even_correlation")["verdict"].to_pylist()) == {"rich"}
    assert "index_weights/SYNTH" in finished.manifest.inputs
    page = (folder / finished.folder / REPORT).read_text()
    assert "from 3 members that make up 100% of the index" in page
    assert "it was rich" in page
    (block,) = (each for each in run_blocks(finished) if each.title.startswith("Break-even correlation"))
    assert [row[3] for row in block.rows] == ["last 15", "all 18"]


def test_no_row_changes_when_later_days_and_weights_come(published, store):
    put_weights(store, {DAYS[0]: {"SYNA": 0.5, "SYNB": 0.5}, DAYS[-2]: {"SYNA": 0.2, "SYNC": 0.7}})
    later = studied(store)
    for market in OVERPRICED.markets:
        store.history.replace_days(VOL_GRID, market.market.name, VOL_GRID.empty(), DAYS[-2:])
    fit(store, *OVERPRICED.markets)
    earlier = studied(store, DAYS[-3])
    for name in ("correlation", "dispersion_pnl", "break_even_correlation"):
        before, after = (
            each[name].query("window > 0") if "window" in each[name] else each[name]
            for each in (earlier, later)
        )
        assert len(before)
        assert after[after["date"] <= DAYS[-3]].reset_index(drop=True).equals(before.reset_index(drop=True))
    assert list(later["correlation"]["covered_share"][-3:]) == pytest.approx([1, 0.9, 0.9])
    assert list(later["dispersion_pnl"].query("weighting == 'theta'")["covered_share"][-2:]) == pytest.approx(
        [1, 0.9]
    )


def test_missing_weight_and_members_without_a_surface_are_told(store):
    put_weights(store, {DAYS[0] - dt.timedelta(200): {"SYNA": 0.3, "SYNB": 0.3, "SYNC": 0.2, "NONE": 0.1}})
    store.history.replace_days(VOL_GRID, "SYNC", VOL_GRID.empty(), DAYS[-1:])
    assert "SYNC (20.0% of the index): surfaces out of date" in told(studied(store))["member_without_surface"]
    fit(store, OVERPRICED.members[2])
    tables = studied(store)
    found = told(tables)
    assert (
        "add up to 90.0%, not 100%. The rest is taken to be many small members" in found["weights_not_whole"]
    )
    assert "NONE (10.0% of the index): no option chain or vol grid" in found["member_without_surface"]
    assert "SYNC (20.0% of the index): no plausible smile" in found["member_without_surface"]
    assert {"old_weights", "members_not_traded"} < found.keys()
    assert list(tables["correlation"]["covered_share"][-2:]) == pytest.approx([0.8, 0.6])


@pytest.mark.parametrize(
    ("name", "date", "code"),
    [
        ("SYNTH", DAYS[0], "too_few_members"),
        ("SYNTH", dt.date(2030, 1, 2), "no_weights_yet"),
        ("ELSE", DAYS[0], "index_without_surface"),
    ],
)
def test_weights_that_give_no_correlation_say_why(store, name, date, code):
    put_weights(store, {})
    put_weights(store, {date: {"SYNA": 0.5, "NONE": 0.5}}, name)
    tables = studied(store)
    assert code in told(tables)
    assert tables["correlation"]["implied_correlation"].isna().all()
    assert tables["break_even_correlation"].empty


def test_a_funds_holdings_stand_in_for_its_index_under_the_stores_names(context):
    put_weights(context.store, {DAYS[0]: {"BRKB": 0.51, "X": 0.5}}, "SPY")
    assert not inputs(context.store, SETTINGS)
    context.store.history.replace_all(VOL_GRID, "BRK.B", OVERPRICED.index.rows(VOL_GRID))
    assert weighted_indices(context.store, {"SPX"}) == {"SPX": "SPY"}
    weights = load_weights(context.store, "SPY")
    assert weights.members == ["BRK.B", "X"]
    assert weights.on(np.array(DAYS[:1], "M8[D]")).sum() == pytest.approx(1)
