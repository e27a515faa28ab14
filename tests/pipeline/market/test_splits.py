"""A split is no move to a holder of options, whoever has adjusted which prices for it. A crash is."""

import datetime as dt

import numpy as np
import pytest

from pipeline.market.actions import CorporateActions, Split
from pipeline.market.history import MarketHistory
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.break_even.stage import break_even
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.measures import measure
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, VOL_GRID
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import MEASURES
from tests.pipeline.market.stores import grid_rows, put, trading_days

SETTINGS = Settings(smiles={"tenors": ["1M"]}, break_even={"windows": []}, measures={"window": 10})
DAYS, AT = trading_days(32), 17
SPLIT_DAY = DAYS[AT]
SHOCKS = np.random.default_rng(5).standard_normal((3, len(DAYS)))
SPOTS = 400 * np.exp(np.cumsum(0.01 * SHOCKS[0]))
VOLS = 0.2 - 0.5 * np.log(SPOTS / 400) + 0.002 * SHOCKS[1]
AFTER = np.arange(len(DAYS)) >= AT


def market(folder, spots=SPOTS, closes=None, vols=VOLS, events=()):
    context = Context(Store.at(str(folder)).create(), SETTINGS)
    put(context, VOL_GRID, grid_rows(DAYS, spots, vols))
    if closes is not None:
        opens = closes * np.exp(0.003 * SHOCKS[2])
        bars = {
            "open": opens,
            "high": 1.002 * np.maximum(opens, closes),
            "low": np.minimum(opens, closes) / 1.002,
        }
        put(context, INDEX, {"date": DAYS, "close": closes, **bars})
    for event in events:
        put(context, CORPORATE_EVENTS, {"date": SPLIT_DAY} | event)
    calibrate(context, "SPX")
    read_smiles(context, "SPX")
    return context


def door(context, until=dt.date.max):
    return MarketHistory(context.store, context.settings, "SPX", until)


def figures(context):
    """Every figure that rests on a return."""
    measure(context, "SPX")
    tables = {table.name: rows.to_pandas() for table, rows in break_even(context, "SPX").items()}
    past = door(context).on(DAYS[-1]).past
    return {
        "break_even": tables["break_even"].iloc[-1][["days", "break_even_vol", "break_even_skew", "beta"]],
        "measures": context.store.history.read(MEASURES, "SPX").to_pandas().drop(columns="date"),
        "trailing": past.daily_returns(30),
        "weekly": past.weekly_returns(),
        "bootstrap": past.moves("1M").spot_return,
    }


def findings(context, code):
    rows = context.store.history.read(QUALITY, "SPX").to_pandas()
    return rows[rows.code == code]


@pytest.fixture(scope="module")
def unsplit(tmp_path_factory):
    return figures(market(tmp_path_factory.mktemp("unsplit"), closes=SPOTS))


@pytest.mark.parametrize(
    ("ratio", "options_adjusted", "closes_adjusted"),
    [(10, False, False), (10, False, True), (10, True, True), (1 / 8, False, True), (1.05, False, False)],
)
def test_a_declared_split_changes_no_figure(tmp_path, unsplit, ratio, options_adjusted, closes_adjusted):
    traded, adjusted = SPOTS / np.where(AFTER, ratio, 1), SPOTS / ratio
    spots, closes = (
        adjusted if is_adjusted else traded for is_adjusted in (options_adjusted, closes_adjusted)
    )
    context = market(tmp_path, spots, closes, events=[{"event": "split", "amount": ratio}])
    for name, values in figures(context).items():
        np.testing.assert_allclose(
            np.array(values, float), np.array(unsplit[name], float), 1e-6, 1e-12, err_msg=name
        )
    splits = door(context).splits
    assert splits.factor(DAYS[AT - 1], SPLIT_DAY) == pytest.approx(1 if options_adjusted else ratio)
    assert splits.factor(SPLIT_DAY, DAYS[-1]) == splits.factor(DAYS[0], DAYS[AT - 1]) == 1
    assert findings(context, "split").date.tolist() == [SPLIT_DAY]
    assert not door(context).implausible


def test_an_undeclared_split_is_left_out_and_flagged_until_it_is_declared(tmp_path, unsplit):
    traded = SPOTS / np.where(AFTER, 10, 1)
    context = market(tmp_path, traded, traded)
    found = figures(context)
    np.testing.assert_allclose(found["bootstrap"], np.delete(unsplit["bootstrap"], AT - 1), atol=1e-12)
    assert found["break_even"].break_even_vol == pytest.approx(unsplit["break_even"].break_even_vol, rel=0.05)
    assert found["measures"].filter(like="_vol").max(axis=None) < 0.3
    assert np.isnan(found["trailing"]).sum() == 1
    (flagged,) = findings(context, "suspected_split").itertuples()
    assert (flagged.date, "10 for 1" in flagged.detail) == (SPLIT_DAY, True)
    assert findings(context, "gap").empty
    assert door(context).splits.suspected_between(DAYS[0], SPLIT_DAY) == [Split(SPLIT_DAY, 10)]
    assert door(context, DAYS[AT - 1]).splits.suspected == ()

    put(
        context,
        CORPORATE_EVENTS,
        {"date": DAYS[AT - 1], "event": "split", "amount": 10, "time": "after_close"},
    )
    np.testing.assert_allclose(figures(context)["bootstrap"], unsplit["bootstrap"], atol=1e-12)
    assert findings(context, "suspected_split").empty


@pytest.mark.parametrize(("vol_jump", "events"), [(2, []), (1, [{"event": "earnings"}])])
def test_a_crash_that_moves_the_vol_or_falls_on_news_is_kept(tmp_path, vol_jump, events):
    spots = SPOTS / np.where(AFTER, 2, 1)
    history = door(market(tmp_path, spots, spots, VOLS * np.where(AFTER, vol_jump, 1), events))
    moves = history.smiles("1M").moves  # which set an event's day apart
    assert moves.spot_return[moves.date == DAYS[AT]] == pytest.approx([] if events else [-0.5], abs=0.02)
    assert np.exp(history.prices.bars.log_return[AT - 1]) == pytest.approx(0.5, abs=0.02)
    assert not history.implausible


@pytest.mark.parametrize(
    ("factor", "day_range", "ratio"),
    [(1 / 4, 0.02, 4), (20, np.nan, 1 / 20), (1 / 2, 0.3, None), (2 / 3, 0.02, None), (0.58, 0.02, None)],
)
def test_with_no_options_only_a_clean_gap_of_a_split_ratio_is_suspected(factor, day_range, ratio):
    prices, ranges = SPOTS * np.where(AFTER, factor, 1), np.full(len(DAYS), day_range)
    found = CorporateActions().in_series(
        lambda day: np.nan, np.array(DAYS, "M8[D]"), prices, ranges, as_traded=False
    )
    assert found.suspected == ((Split(SPLIT_DAY, ratio),) if ratio else ())
