"""A synthetic stock priced American, through the stages, with its calendar and without."""

import datetime as dt
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from compute.pricing.implied import implied_vol
from compute.surface.forward_pde import solve_forward
from compute.surface.local_vol import mean_local_variance
from compute.surface.surface import otm_sign
from pipeline.market.history import MarketHistory
from pipeline.market.stamps import surface_stamps
from pipeline.studies.break_even.stage import break_even
from pipeline.studies.events.stage import events
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.measures import measure
from pipeline.surfaces.smiles import read_smiles
from pipeline.synthetic.stock import MOVE, VOL
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, QUOTES
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import MEASURES
from tests.pipeline.studies.backtest.markets import run_backtest
from tests.pipeline.studies.events.stocks import EVENT, EX_DATE, NAME, SETTINGS, STOCK, calibrated
from tests.pipeline.studies.simulation.sweeps import statistics


@pytest.fixture(scope="module")
def inferred(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("inferred"), QUOTES, INDEX)


@pytest.fixture(scope="module")
def declared(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("declared"), QUOTES, INDEX, CORPORATE_EVENTS)


@pytest.fixture(params=["declared", "inferred"])
def either(request):
    return request.getfixturevalue(request.param)


def frames(results):
    return {table.name: rows.to_pandas() for table, rows in results.items()}


def details(context, code, name=NAME):
    rows = context.store.history.read(QUALITY, name).to_pandas()
    return list(rows.detail[rows.code == code])


def true_returns():
    spot = STOCK.course.spot
    return np.log((spot[1:] + STOCK.dividend * (np.array(STOCK.dates[1:]) == EX_DATE)) / spot[:-1])


def test_the_implied_move_comes_back_and_later_the_realised_one(either, inferred):
    rows = frames(events(either, NAME))["events"]
    rows = rows[rows.event_date == EVENT]
    assert list(rows.date) == [day for day in STOCK.dates if day < EVENT]
    assert set(rows.inferred) == {either is inferred}
    np.testing.assert_allclose(rows.implied_move, MOVE, atol=0.002)
    np.testing.assert_allclose(rows.diffusive_vol, VOL, atol=0.003)
    np.testing.assert_allclose(rows.realised_move, true_returns()[STOCK.dates.index(EVENT) - 1], atol=1e-4)


def test_an_ex_date_is_no_vol(either):
    history = MarketHistory(either.store, either.settings, NAME)
    np.testing.assert_allclose(history.prices.bars.log_return, true_returns(), atol=3e-4)
    ordinary = np.where(np.array(STOCK.dates[1:]) == EVENT, np.nan, true_returns())
    np.testing.assert_allclose(history.on(STOCK.dates[-1]).past.daily_returns(7), ordinary[-5:], atol=3e-4)
    measure(either, NAME)
    realised = either.store.history.read(MEASURES, NAME)["close_to_close_vol"][-1].as_py()
    assert realised == pytest.approx(np.sqrt(252 * np.mean(true_returns()[-5:] ** 2)), abs=0.001)
    paid = frames(events(either, NAME))["dividends"].iloc[0]
    assert (paid.date, paid.amount) == (EX_DATE, pytest.approx(STOCK.dividend, abs=0.03))


def test_break_evens_are_on_ordinary_days(either):
    tables = frames(break_even(either, NAME))
    row, ordinary = tables["break_even"].iloc[-1], np.array(STOCK.dates[1:]) != EVENT
    assert row.days == ordinary.sum()
    assert row.implied_vol == pytest.approx(VOL, abs=0.005)
    assert row.break_even_vol == pytest.approx(
        np.sqrt(252 * np.mean(true_returns()[ordinary] ** 2)), abs=0.01
    )
    assert MarketHistory(either.store, either.settings, NAME).smiles("1M").smiles.atm_vol[0] > 0.3
    events(either, NAME)
    assert len(details(either, "event_set_apart")) == 1


def test_the_snapshots_clock_is_the_surfaces_and_has_the_event_on_its_night(declared):
    day = MarketHistory(declared.store, declared.settings, NAME).on(STOCK.dates[0])
    closes = [day.time_to(day.market.instant(date)).years for date in STOCK.dates]
    variances = np.diff([0.0, *(day.fitted.surface.deviation(time) ** 2 for time in closes[1:])])
    assert np.sqrt(variances[STOCK.dates.index(EVENT) - 1]) == pytest.approx(MOVE, abs=0.002)
    assert np.argmax(np.diff(day.clock.to_variance_years(closes))) == STOCK.dates.index(EVENT) - 1


def test_local_vol_reprices_the_surface_through_the_dividend_and_the_event(declared):
    surface = MarketHistory(declared.store, declared.settings, NAME).on(STOCK.dates[0]).fitted.surface
    clock, x = surface.clock, 0.002 * np.arange(-300, 301)
    even = clock.to_calendar_years(np.linspace(0.0, clock.to_variance_years(surface.expiries[-1]), 25))
    times = np.union1d(even[1:-1], surface.expiries)
    variances = [mean_local_variance(surface, *step, x) for step in pairwise([0.0, *times])]
    # In variance time, where the event is no spike.
    years = clock.to_variance_years(times)
    pace = np.diff(times, prepend=0.0) / np.diff(years, prepend=0.0)
    values, near = solve_forward(years, x, np.array(variances) * pace[:, None]), np.abs(x) < 0.11
    for expiry in surface.expiries:
        value = values[np.searchsorted(times, expiry), near]
        vols = implied_vol(value, 1.0, np.exp(x[near]), expiry, otm_sign(x[near])).vol
        np.testing.assert_allclose(vols, surface.implied_vol(expiry, x[near]), atol=0.0005)


@pytest.mark.parametrize("model", ["gbm", "local_vol"])
def test_paths_jump_on_the_event_and_reprice_the_surface_through_the_dividend(declared, model):
    spec = {
        "paths": 40_000,
        "seed": 1,
        "market": {"underlying": NAME, "date": STOCK.dates[0]},
        "world": {"model": model},
        "position": {"structure": "straddle", "maturity": "1M"},
        "hedge": {"steps": 21},
    }
    (row,) = statistics(declared, spec)
    vega = 0.8 * 98 * np.sqrt(1 / 12)
    assert abs(row["mean"]) < 3 * row["std_error"] + 0.0001 * vega < 0.002 * vega
    # Hedged through 21 equal steps its deviation would be 0.19 of the premium. The jump about doubles that.
    assert row["std"] > 0.3 * vega * row["market_atm_vol"]


def first_week(context, moneyness, side="long"):
    position = {"structure": "call", "side": side, "moneyness": moneyness, "maturity": "2W"}
    tables = run_backtest(context, {"underlying": NAME, "roll": {"cycle": "weekly"}, "position": position})
    trade, ledger = tables["trades"].iloc[0], tables["ledger"]
    return trade, ledger[ledger.entry_date == trade.entry_date].set_index("date")


@pytest.mark.parametrize("side", ["long", "short"])
def test_a_deep_call_is_exercised_on_the_eve_of_the_ex_date(either, side):
    trade, ledger = first_week(either, 0.87, side)
    eve = STOCK.dates[3]
    assert f"C 85 was exercised early, on {eve}" in trade.note
    assert abs(ledger.value[EX_DATE]) == pytest.approx(STOCK.course.spot[3] - 85, abs=0.01)
    assert not ledger.hedge_units[eve:].any()
    assert abs(trade.pnl) < 0.1 * STOCK.dividend


def test_a_rule_that_solves_for_its_delta_drops_a_call_once_it_is_exercised(declared):
    position = {"structure": "call", "moneyness": 0.87, "maturity": "2W"}
    hedge = {"rule": ["local_vol", "uncertain_vol"], "vol_low": 0.2, "vol_high": 0.5}
    document = {"underlying": NAME, "roll": {"cycle": "weekly"}, "position": position, "hedge": hedge}
    ledger = run_backtest(declared, document)["ledger"]
    units = ledger[ledger.entry_date == ledger.entry_date.min()].set_index("date").hedge_units
    assert (units[STOCK.dates[2]] < -0.9).all()
    assert not units[STOCK.dates[3]].any()


def test_the_hedge_of_a_call_that_is_kept_pays_the_cash(either):
    trade, ledger = first_week(either, 1.04)
    assert "exercised" not in str(trade.note)
    assert ledger.dividend[EX_DATE] == pytest.approx(
        ledger.hedge_units[STOCK.dates[3]] * STOCK.dividend, rel=0.03
    )
    assert ledger.dividend.drop(EX_DATE).abs().max() < 0.005
    assert trade.realised_vol == pytest.approx(np.sqrt(252 * np.mean(true_returns()[1:5] ** 2)), rel=0.03)


def with_calendar(context, *rows):
    table = CORPORATE_EVENTS.from_records(
        [
            dict(zip(("date", "event", "amount", "time"), row, strict=True)) | {"source": "test"}
            for row in rows
        ]
    )
    context.store.history.replace_all(CORPORATE_EVENTS, NAME, table)


def test_a_declaration_dates_only_the_days_that_could_price_it(context):
    STOCK.put(context.store, QUOTES)
    before = surface_stamps(context.store, SETTINGS, NAME)

    def changed(*row):
        with_calendar(context, row)
        return [
            day
            for day, stamp in surface_stamps(context.store, SETTINGS, NAME).items()
            if stamp != before[day]
        ]

    assert changed(dt.date(2016, 1, 4), "dividend", 1.0, None) == []
    assert changed(dt.date(2014, 6, 2), "earnings", None, None) == []
    assert changed(STOCK.dates[2], "dividend", 1.0, None) == STOCK.dates[:2]
    assert changed(STOCK.dates[2], "earnings", None, "after_close") == STOCK.dates[:4]


def test_an_event_on_a_holiday_and_a_dividend_above_the_spot_are_told(context):
    stock = replace(STOCK, days=2)
    stock.put(context.store, QUOTES, INDEX)
    with_calendar(
        context, (stock.dates[1], "dividend", 150.0, None), (dt.date(2015, 1, 19), "earnings", None, None)
    )
    for stage in (calibrate, read_smiles, measure, events):
        stage(context, NAME)
    (holiday,) = details(context, "event_on_closed_day")
    assert "2015-01-19 falls on a weekend or holiday" in holiday
    assert "before the open of 2015-01-20" in holiday
    in_the_fit, in_returns = details(context, "dividend_left_out")
    assert "150 on 2015-01-05 is at or above the spot of 100.00" in in_the_fit
    assert "not added to the return" in in_returns
    assert MarketHistory(context.store, context.settings, NAME).prices.bars.log_return[0] < 0.1
