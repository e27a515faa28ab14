import numpy as np
import pandas as pd
import pytest

from compute.synthetic.quotes import index_bars
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.surfaces.measures import measure
from pipeline.tables.inputs import INDEX
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import CALIBRATIONS, MEASURES
from tests.pipeline.studies.break_even.stored import (
    NAME,
    findings,
    generated,
    put,
    put_closes,
    put_days,
    trading_days,
)

pytestmark = pytest.mark.filterwarnings("error")

DAYS = generated(80)
DATES = trading_days(80)
RANGE_VOLS = ["parkinson_vol", "garman_klass_vol", "rogers_satchell_vol", "yang_zhang_vol"]


def measured(context):
    measure(context, NAME)
    return context.store.history.read(MEASURES, NAME).to_pandas()


@pytest.fixture
def bars():
    bars = index_bars(DAYS, np.random.default_rng(0))
    return {"date": DATES} | {name: getattr(bars, name).copy() for name in ("open", "high", "low", "close")}


@pytest.fixture
def made_up_surfaces(monkeypatch):
    """Lets rows of `calibrations` that rest on no options pass for current."""
    monkeypatch.setattr("pipeline.market.history.outdated", lambda stored, wanted: [])


def test_each_estimator_is_in_its_own_column(context):
    five_bars = {
        "date": DATES[:6],
        "open": [100.0, 101, 102, 99.5, 101, 103],
        "high": [100.0, 103, 103.5, 101.5, 104, 104.5],
        "low": [100.0, 100, 99, 98, 100.5, 101],
        "close": [100.0, 102.5, 100, 101, 103.5, 102],
    }
    put(context, INDEX, five_bars)
    rows = measured(Context(context.store, Settings(measures={"window": 5})))[
        ["close_to_close_vol", *RANGE_VOLS]
    ]
    assert rows.iloc[-1].tolist() == pytest.approx(
        [0.327603, 0.341445, 0.363184, 0.357088, 0.365186], abs=5e-7
    )
    assert rows.iloc[:-1].isna().all(axis=None)
    assert [row["count"] for row in findings(context, "short_history")] == [5]


def test_the_ewma_starts_from_the_first_window(context):
    put_closes(context, DATES, DAYS.spot)
    squares = 252 * np.diff(np.log(DAYS.spot)) ** 2
    expected = np.sqrt(pd.Series([squares[:21].mean(), *squares[21:]]).ewm(alpha=0.1, adjust=False).mean())
    np.testing.assert_allclose(measured(context).ewma_vol, [*[np.nan] * 21, *expected])


def test_the_premium_is_dated_at_the_end_of_the_life(context, bars):
    put_days(context, DAYS)
    put(context, INDEX, bars)
    rows = measured(context)
    assert rows.vol_premium[:21].isna().all()
    np.testing.assert_allclose(rows.vol_premium[21:], DAYS.month_vol[:-21] - rows.close_to_close_vol[21:])


def test_smiles_alone_give_the_vols_that_need_only_closes(context, made_up_surfaces):
    put_days(context, DAYS)
    put(context, CALIBRATIONS, {"date": DATES, "vol_index": np.arange(80.0), "skew_index": 125.0})
    rows = measured(context)
    assert rows.vol_index.tolist() == list(range(80))
    assert (rows.skew_index == 125).all()
    assert rows[["close_to_close_vol", "vol_premium"]].count().tolist() == [59, 59]
    assert rows[RANGE_VOLS].isna().all(axis=None)
    assert [row["count"] for row in findings(context, "no_index_prices")] == [80]


def test_a_day_with_options_and_no_price_keeps_its_index(context, made_up_surfaces):
    put_closes(context, DATES[:70], DAYS.spot[:70])
    put(context, CALIBRATIONS, {"date": DATES[75:], "vol_index": 20.0})
    last = measured(context).iloc[-1]
    assert (last.date, last.vol_index) == (DATES[-1].item(), 20)
    assert np.isnan(last.close_to_close_vol)
    assert [row["count"] for row in findings(context, "no_price")] == [5]


def test_no_return_or_life_spans_a_gap(context):
    put_days(context, DAYS)
    keep = np.arange(80) != 40
    put_closes(context, DATES[keep], np.where(np.arange(80) > 40, 2, 1)[keep] * DAYS.spot[keep])
    rows = measured(context).set_index("date")
    squares = np.delete(np.diff(np.log(DAYS.spot[:46])), [39, 40])[-21:] ** 2
    assert rows.close_to_close_vol[DATES[45].item()] == pytest.approx(np.sqrt(252 * squares.mean()))
    assert rows.vol_premium.dropna().index.tolist() == [*DATES[21:40].tolist(), *DATES[62:].tolist()]
    assert [row["date"] for row in findings(context, "price_gap")] == [DATES[41]]


def test_a_bad_price_nulls_only_the_vols_that_need_it(context, bars):
    bars["open"][30] = bars["high"][30] + 1
    put(context, INDEX, bars)
    rows = measured(context)
    assert rows[["close_to_close_vol", *RANGE_VOLS]].count().tolist() == [59, 59, 38, 38, 38]
    assert [row["date"] for row in findings(context, "invalid_bar")] == [DATES[30]]


def test_spells_of_poor_bars_are_one_finding_each(context, bars):
    for name in ("open", "high", "low"):
        bars[name][:25] = bars["close"][:25]
    bars["open"][50:] = bars["close"][49:-1]
    bars["high"], bars["low"] = np.maximum(bars["high"], bars["open"]), np.minimum(bars["low"], bars["open"])
    put(context, INDEX, bars)
    assert measured(context).parkinson_vol.first_valid_index() == 45
    found = context.store.history.read(QUALITY, NAME).to_pandas()
    assert sorted(zip(found.code, found["count"], strict=True)) == [
        ("copied_open", 30),
        ("incomplete_bar", 24),
        ("short_history", 21),
    ]


def test_removing_later_data_leaves_earlier_rows_as_they_were(context, bars):
    put_days(context, DAYS)
    put(context, INDEX, bars)
    whole = measured(context)
    put_days(context, DAYS, keep=slice(50))
    put(context, INDEX, {name: values[:50] for name, values in bars.items()})
    pd.testing.assert_frame_equal(measured(context), whole[:50], check_exact=True)


@pytest.mark.parametrize("count", [0, 1])
def test_next_to_no_data_is_no_error(context, count):
    put_closes(context, DATES[:count], DAYS.spot[:count])
    assert len(measured(context)) == count
