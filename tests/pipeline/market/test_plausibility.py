"""Misread days are named and kept out of verdicts, and good ones are not."""

import datetime as dt
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from flows.jobs.run import run
from flows.session import Session
from flows.summary import summarise
from pipeline.errors import SkewlineError
from pipeline.ingest import ingest
from pipeline.market import plausibility
from pipeline.market.checks import CHECKS
from pipeline.market.history import MarketHistory
from pipeline.publish.alarms import TITLE
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.settings.documents import read_toml
from pipeline.settings.plausibility import CheckName
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.plausibility import check_days
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import INDEX, RATES, VOL_GRID
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import FORWARDS, SMILES
from tests.pipeline.market.stores import grid_rows, put, trading_days
from tests.pipeline.report.published import page_of, text_of
from tests.pipeline.studies.backtest import markets as backtests
from tests.servers import webhook_receiver

CASES = Path(__file__).parents[2] / "fixtures" / "cases"
FOURTH, FIFTH, SIXTH = (dt.date(2025, 3, day) for day in (4, 5, 6))


@pytest.fixture
def night(context, monkeypatch):
    """Runs these files, without simulations or charts."""
    monkeypatch.setattr("pipeline.publish.morning.MOST_WITH_CHARTS", 0)

    def on(*files, **settings):
        settings = Settings(simulation={"worlds": []}, smiles={"tenors": ["1M"]}, **settings)
        return run(Session(context.store, settings, InProcess()), [str(CASES / name) for name in files])

    return on


def told(finished):
    """What the summary says of implausible days, which the page must say before anything else."""
    lines = next((block.notes for block in summarise(finished) if block.title == TITLE), [])
    opening = text_of(page_of(finished.run)).partition("verdict yet")[0]
    assert all(line in opening for line in lines)
    return " ".join(lines)


def alarms(context, name="SPX", until=dt.date.max):
    found = MarketHistory(context.store, context.settings, name, until).implausible
    return {day: [each.code for each in findings] for day, findings in found.items()}


def test_a_repeated_day_is_named_and_its_moves_are_left_out(night, context):
    finished = night("repeated_day.csv")
    quality, smiles = (finished.run.table(name).to_pandas() for name in ("quality", "smiles"))
    assert quality.query("code == 'repeated_day'").date.tolist() == [FIFTH]
    assert smiles.set_index("date").atm_vol[[FOURTH, SIXTH]].tolist() == pytest.approx([0.2, 0.22], abs=0.003)
    assert told(finished) == "XSP on 2025-03-05: The options' prices repeat those of 2025-03-04."
    assert finished.run.table("daily_pnl").num_rows == 0
    history = MarketHistory(context.store, Settings(), "XSP")
    assert [bool(each.implausible) for each in history.snapshots()] == [False, True, False]


def test_a_late_chain_shows_in_its_trades_and_then_in_prices_that_come_later(night):
    with webhook_receiver() as (url, received):
        assert "XSP on 2025-03-05: No trade is of that day" in told(night("day_late.csv", webhook=url))
    assert "No trade is of that day" in received[0]["notice"]

    finished = night("day_late_prices.csv")
    assert finished.run.manifest.underlyings[0].work["calibrate"].computed == 0
    assert "spot of 499." in told(finished)
    assert "lies outside the day's range of 488.50 to 494.00" in told(finished)
    quality = finished.run.table("quality").to_pandas().query("stage == 'plausibility'")
    assert list(zip(quality.date, quality.code, strict=True)) == [
        (FIFTH, "spot_outside_range"),
        (FIFTH, "trades_of_another_day"),
    ]
    assert not told(night(plausibility={"skip": quality.code.tolist()}))


def test_premiums_in_coin_give_no_smile(night, context):
    with pytest.raises(SkewlineError, match="the premiums are not in the strikes' unit"):
        night("coin_premiums.csv", underlying="BTC", **read_toml(CASES / "coin_premiums.toml"))
    assert context.store.history.read(SMILES, "BTC").num_rows == 0


@pytest.fixture
def chain():
    """A good day at a vol of 20% and a spot of 500."""
    return pd.read_csv(CASES / "repeated_day.csv").query("date == '2025-03-04'")


def fitted(context, tmp_path, frame):
    frame.to_csv(tmp_path / "chain.csv", index=False)
    ingest(context, [str(tmp_path / "chain.csv")])
    calibrate(context, "XSP")
    return context


@pytest.mark.parametrize(
    ("scale", "sides", "size"),
    [(100, "CP", "100 times"), (1 / 500, "C", "1/"), (1, "C", None), (1, "CP", None)],
)
def test_premiums_in_any_other_unit_are_refused(context, tmp_path, chain, scale, sides, size):
    chain = chain[chain.right.isin(list(sides))]
    fitted(context, tmp_path, chain.assign(bid=chain.bid * scale, ask=chain.ask * scale, spot=500))
    quality = context.store.history.read(QUALITY, "XSP").to_pandas().query("code == 'premium_unit'")
    assert [f"about {size}" in detail for detail in quality.detail] == [True] * bool(size)


@pytest.mark.parametrize(
    ("columns", "codes"),
    [
        ({"implied_volatility": 0.21}, None),
        ({"implied_volatility": 0.13}, ["vendor_vols_differ"]),
        ({"last_trade_time": "2025-03-04T15:59:00"}, None),
        ({"last_trade_time": "2025-03-05T15:59:00"}, ["trades_of_another_day"]),
        ({"last_trade_time": ["2025-03-03T12:00:00"] * 3 + ["2025-02-03T12:00:00"] * 65}, None),
    ],
)
def test_a_chain_is_held_to_its_own_vols_and_trade_dates(context, tmp_path, chain, columns, codes):
    assert alarms(fitted(context, tmp_path, chain.assign(**columns)), "XSP").get(FOURTH) == codes


@pytest.mark.parametrize(
    ("rate", "growth", "source", "is_off"),
    [
        (0.05, 0.03, "smile", False),
        (0.2, 0.03, "parity", True),
        (0.04, 0.24, "smile", True),
        (0.04, 0.24, "parity", False),
    ],
)
def test_discounts_and_fitted_forwards_are_held_to_the_rate_curve(
    context, tmp_path, chain, rate, growth, source, is_off
):
    put(context, RATES, {"date": FOURTH, "maturity": 1.0, "rate": 0.04}, "USD")
    fitted(context, tmp_path, chain)
    year = {"maturity": 1.0, "forward": 500 * np.exp(growth), "discount": np.exp(-rate), "source": source}
    put(context, FORWARDS, {"date": FOURTH, "root": "XSP", "expiry": dt.date(2026, 3, 4), **year}, "XSP")
    assert alarms(context, "XSP") == ({FOURTH: ["off_the_rate_curve"]} if is_off else {})


DAYS = trading_days(12)
SPOTS = 100 * np.exp(0.004 * np.sin(np.arange(12)))


def with_grid(context, spots=SPOTS, vols=0.2, days=DAYS):
    put(context, VOL_GRID, grid_rows(days, spots, vols))
    calibrate(context, "SPX")
    return context


def with_bars(context, closes):
    put(context, INDEX, {"date": DAYS, "low": 0.995 * closes, "high": 1.005 * closes, "close": closes})


def on_day(place, factor):
    return np.where(np.arange(12) == place, factor, 1)


def test_a_wild_vol_is_blamed_on_its_own_day_and_a_crash_on_none(context):
    assert alarms(with_grid(context, vols=0.2 * on_day(6, 5))) == {DAYS[6]: ["vol_jump"]}
    read_smiles(context, "SPX")
    moves = MarketHistory(context.store, context.settings, "SPX").smiles("1M").moves
    assert moves.date.tolist() == DAYS[1:6] + DAYS[8:]
    crashed = np.arange(12) >= 6
    assert not alarms(with_grid(context, SPOTS * np.where(crashed, 0.8, 1), np.where(crashed, 1.0, 0.2)))


def test_prices_on_a_steady_scale_of_their_own_raise_no_alarm_after_the_first_day(context):
    with_bars(with_grid(context), 0.9 * SPOTS * on_day(8, 1.05))
    assert list(alarms(context)) == [DAYS[0], DAYS[8]]
    with_bars(context, SPOTS / 4)
    assert not alarms(context)


def test_findings_follow_corrections_whether_or_not_the_stage_has_run_and_ignore_later_days(context):
    with_bars(with_grid(context), SPOTS * on_day(4, 1.05))
    check_days(context, "SPX")
    assert alarms(context) == alarms(context, until=DAYS[4]) == {DAYS[4]: ["spot_outside_range"]}
    with_bars(context, SPOTS * on_day(10, 1.05))
    assert list(alarms(context)) == [DAYS[10]]
    check_days(context, "SPX")
    stored = context.store.history.read(QUALITY, "SPX").to_pandas().query("stage == 'plausibility'")
    assert stored.date.tolist() == [DAYS[10]]


def test_one_more_day_reads_that_day_and_the_five_before(context, monkeypatch):
    check_days(with_grid(context, SPOTS[:-1], days=DAYS[:-1]), "SPX")
    read, gather = [], plausibility.gather
    monkeypatch.setattr(plausibility, "gather", lambda *given: read.append(given[-1]) or gather(*given))
    assert check_days(with_grid(context), "SPX").computed == 1
    assert not alarms(context)
    assert read == [DAYS[-6:]]


def test_every_check_can_be_skipped_by_its_code():
    assert get_args(CheckName) == tuple(check.__name__ for check in CHECKS)


def test_real_crash_days_raise_no_alarm(context, market_data, tmp_path):
    chains = pd.read_csv(market_data / "layouts/historicaloptiondata/SPX_2018.csv")
    week = pd.to_datetime(chains.quotedate).between("2018-02-01", "2018-02-09")
    chains[week].to_csv(tmp_path / "february.csv", index=False)
    files = [tmp_path / "february.csv", market_data / "layouts/cboe_web/quotedata_2020-03-20.dat"]
    ingest(context, list(map(str, [*files, market_data / "layouts/yahoo/GSPC.csv"])))
    calibrate(context, "SPX")
    assert not alarms(context)
    assert check_days(context, "SPX").computed == 8


def test_sepps_figures_keep_a_grid_day_that_repeats_the_one_before(context):
    spots = backtests.closes()[dt.date(2021, 1, 11) : dt.date(2021, 1, 15)]
    spots.iloc[2] = spots.iloc[1]
    backtests.put_grid(context, spots, smiles=True)
    history = MarketHistory(context.store, context.settings, "SPX")
    assert list(history.implausible) == [spots.index[2]]
    assert len(history.smiles("1M").moves) == 4
    assert [each.is_tradable for each in history.snapshots()] == [True, True, False, True, True]
