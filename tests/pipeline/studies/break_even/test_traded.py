"""From quotes and grids to verdicts, on markets in which the right answer is known."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pytest

from benchmarks.verdicts import exact_calendar, exact_trade
from compute.synthetic.economies import DEMO, TWO_FACTOR
from compute.time import DayWeights
from pipeline.conventions.markets import Market
from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.break_even.traded.night import Night
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.synthetic import SYNTHETIC, SyntheticMarket
from pipeline.tables.inputs import QUOTES, VOL_GRID
from pipeline.tables.quality import QUALITY
from tests.pipeline.studies.break_even.stored import frames

STRUCTURES = {"vol": "straddle", "skew": "risk_reversal", "convexity": "butterfly"}
# Its weekends carry as much variance as its weekdays, which is not what the settings assume.
OTHER_CLOCK = Market(SYNTHETIC, day_weights=DayWeights(closed=1.0))
TWIN = SyntheticMarket(DEMO, days=64, monthlies=2, market=OTHER_CLOCK)
FAIR_GRID = SyntheticMarket(TWO_FACTOR, days=64, market=OTHER_CLOCK, tenors=("1M", "2M", "3M"))


def new_context(folder, **break_even):
    settings = Settings(smiles={"tenors": ["1M"]}, break_even={"windows": [21]} | break_even)
    return Context(Store.at(str(folder)).create(), settings)


def run(context, grid=None):
    if grid is not None:
        context.store.history.replace_all(VOL_GRID, SYNTHETIC, grid)
    calibrate(context, SYNTHETIC)
    read_smiles(context, SYNTHETIC)
    return frames(context, SYNTHETIC)


def reasons(context, code):
    return [row for row in context.store.history.read(QUALITY, SYNTHETIC).to_pylist() if row["code"] == code]


def whole_sample(tables):
    return tables["break_even"].query("window == 0").iloc[0]


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twin")
    context = new_context(folder / "store")
    ingest(context, TWIN.write(folder / "files", QUOTES))
    return run(context)


@pytest.fixture(scope="module")
def fair_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fair")
    run(new_context(folder), FAIR_GRID.rows(VOL_GRID))
    return folder


@pytest.fixture(scope="module")
def fair(fair_folder):
    return frames(new_context(fair_folder), SYNTHETIC)


def test_files_give_the_planted_edge_and_no_other(twin, fair):
    for tables, verdicts in ((twin, ["undecided", "rich", "undecided"]), (fair, ["undecided"] * 3)):
        assert [whole_sample(tables)[f"{measure}_verdict"] for measure in STRUCTURES] == verdicts
    assert whole_sample(twin).verdict_basis == (
        "vol, skew and convexity: traded P&L on listed expiries; "
        "term structure: none, as under half of the days quote an expiry three times as far"
    )
    assert whole_sample(fair).term_verdict == "undecided"
    assert "traded P&L on a vol grid" in whole_sample(fair).verdict_basis


def test_the_pnl_is_that_of_the_true_prices_to_within_the_spread(twin):
    days, nights = np.arange(63), np.diff(TWIN.course.timetable.closes)
    for place, structure in enumerate(STRUCTURES.values()):
        rows = twin["traded_pnl"].query(f"structure == '{structure}'")
        nearest = [min(TWIN.expiries(day).items(), key=lambda each: abs(each[1] - 1 / 12)) for day in days]
        assert rows.expiry.tolist() == [expiry for expiry, _ in nearest]
        true = exact_trade(TWIN.course, days, rows.maturity.to_numpy(), nights).pnl[:, place]
        assert (np.abs(rows.pnl - true) < 2 * rows.spread_cost).all()
        assert np.corrcoef(rows.pnl, true)[0, 1] > 0.97
        terms = rows[["time", "gamma", "vol", "skew", "convexity", "rest"]]
        np.testing.assert_allclose(terms.sum(axis=1), rows.pnl, atol=1e-13)


def test_a_grid_is_entered_a_night_before_its_tenor_and_time_is_what_an_unchanged_surface_costs(fair):
    rows, nights = (
        fair["traded_pnl"].query("structure == 'straddle'"),
        np.diff(FAIR_GRID.course.timetable.closes),
    )
    assert rows.maturity.to_numpy() == pytest.approx(1 / 12 + nights)
    true = exact_trade(FAIR_GRID.course, np.arange(63), 1 / 12 + nights, nights).pnl[:, 0]
    assert abs(rows.pnl.mean() - true.mean()) < 0.2 * rows.pnl.sem()
    assert 252 * rows.time.mean() == pytest.approx(-(whole_sample(fair).implied_vol ** 2), rel=0.1)


@pytest.mark.parametrize(("measure", "structure"), STRUCTURES.items())
def test_every_level_and_verdict_follows_from_the_pnl(twin, measure, structure):
    days = twin["traded_pnl"].query("structure == @structure").set_index("date")
    sums = days[["pnl", "carry", "cost", "leg_vega"]].rolling(21).sum().dropna()
    rows = twin["break_even"].query("window == 21 and days == 21").set_index("date")
    implied, traded, verdict = rows[f"implied_{measure}"], f"traded_{measure}", rows[f"{measure}_verdict"]
    for suffix, charge in (("", 0), ("_sell", sums.cost), ("_buy", -sums.cost)):
        np.testing.assert_allclose(rows[traded + suffix], implied - (sums.pnl + charge) / sums.carry)
    np.testing.assert_allclose(rows[f"{traded}_pnl"], sums.pnl / (sums.leg_vega / 21 / 100))
    assert (verdict.eq("undecided") == implied.between(rows[f"{traded}_low"], rows[f"{traded}_high"])).all()
    assert (sums.pnl[verdict == "rich"] < 0).all()
    assert (sums.pnl[verdict == "cheap"] > 0).all()
    sold = ~implied.between(rows[f"{traded}_sell_low"], rows[f"{traded}_sell_high"])
    assert (rows[f"{measure}_net_verdict"].eq("rich") == (verdict.eq("rich") & sold)).all()


def test_the_track_record_trades_on_yesterdays_verdict(twin):
    days = twin["traded_pnl"].query("structure == 'risk_reversal'").set_index("date")
    verdict = twin["break_even"].query("window == 21").set_index("date").skew_verdict.shift()
    short, vega = days[verdict == "rich"], days.leg_vega[verdict.notna()].mean() / 100
    record = twin["track_record"].query("measure == 'skew'").iloc[0]
    assert (record.days, record.days_short, record.days_long) == (42, len(short), 0)
    assert record.gross_pnl == pytest.approx(-short.pnl.sum() / vega)
    assert record.pnl < record.gross_pnl - short.cost.sum() / vega


def test_the_calendar_earns_what_true_prices_give_and_sets_the_term_structures_level(fair):
    rows, nights = (
        fair["traded_pnl"].query("structure == 'calendar'"),
        np.diff(FAIR_GRID.course.timetable.closes),
    )
    true = exact_calendar(FAIR_GRID.course, np.arange(63), 1 / 12 + nights, 1 / 4 + nights, nights).pnl
    assert abs(rows.pnl.mean() - true.mean()) < 0.5 * rows.pnl.sem()
    assert np.corrcoef(rows.pnl, true)[0, 1] > 0.9  # the grid's weekends are not those of the settings
    terms = rows[["time", "gamma", "vol", "skew", "convexity", "rest"]]
    np.testing.assert_allclose(terms.sum(axis=1), rows.pnl, atol=1e-13)
    vols = FAIR_GRID.rows(VOL_GRID).to_pandas().query("moneyness == 1").pivot(index="date", columns="tenor")
    row, slopes = whole_sample(fair), vols["implied_vol", "3M"] - vols["implied_vol", "1M"]
    assert row.implied_term == pytest.approx(slopes[:63].mean(), abs=1e-4)
    assert row.traded_term == pytest.approx(row.implied_term - rows.pnl.sum() / rows.carry.sum())


def test_options_held_to_expiry_are_set_beside_their_own_implied_vols(fair):
    held = fair["held_break_even"].set_index("moneyness")
    assert held.lives.tolist() == [0, 43, 43, 43, 43, 43, 0]
    grid = FAIR_GRID.rows(VOL_GRID).to_pandas().query("tenor == '1M' and moneyness == 0.95")
    assert held.implied_vol[0.95] == pytest.approx(grid.implied_vol[:43].mean())
    assert held.break_even_vol_low[1.0] < held.implied_vol[1.0] < held.break_even_vol_high[1.0]


def test_no_row_changes_with_later_data_and_only_the_days_concerned_are_redone(
    fair, fair_folder, tmp_path, monkeypatch
):
    context, grid, traded = (
        new_context(shutil.copytree(fair_folder, tmp_path / "store")),
        FAIR_GRID.rows(VOL_GRID),
        [],
    )
    records = Night.records
    monkeypatch.setattr(
        Night, "records", lambda night, tenor: traded.append(night.closing.date) or records(night, tenor)
    )
    dates, frame = FAIR_GRID.dates, grid.to_pandas()
    frame.loc[frame.date == dates[50], "implied_vol"] += 0.005
    earlier = run(context, VOL_GRID.build(frame[frame.date < dates[63]]))
    assert traded == dates[50:52]
    for name, rolling in (("traded_pnl", "date < @cut"), ("break_even", "window > 0 and date < @cut")):
        ours, theirs = (each[name].query(rolling, local_dict={"cut": dates[50]}) for each in (earlier, fair))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    for name, rows in run(context, grid).items():
        pd.testing.assert_frame_equal(rows, fair[name], check_exact=True)
    assert traded == [*dates[50:52], *dates[50:52], dates[63]]


def test_a_changed_setting_reaches_every_day(tmp_path):
    grid = replace(FAIR_GRID, days=3).rows(VOL_GRID)
    usual = run(new_context(tmp_path), grid)["traded_pnl"]
    other = run(new_context(tmp_path, wing_sd=0.5, vol_spread=0.0, hedge_cost=0.0))["traded_pnl"]
    assert (other.width == usual.width / 2).all()
    assert (other.cost == 0).all()
    assert (usual.cost > 0).all()


def test_no_trade_spans_a_missing_day_or_a_split(tmp_path):
    market, context = replace(FAIR_GRID, days=8), new_context(tmp_path / "store")
    frame, dates = market.rows(VOL_GRID).filter(pc.field("date") != market.dates[2]).to_pandas(), market.dates
    frame.loc[frame.date >= dates[6], "spot"] /= 1.05
    (tmp_path / "events.csv").write_text(f"underlying,date,event,amount\n{SYNTHETIC},{dates[6]},split,1.05\n")
    ingest(context, [tmp_path / "events.csv"])
    assert sorted(set(run(context, VOL_GRID.build(frame))["traded_pnl"].date)) == [
        dates[day] for day in (1, 4, 5, 7)
    ]
    assert [(row["date"], "a split" in row["detail"]) for row in reasons(context, "not_traded")] == [
        (dates[6], True)
    ]


def test_a_crash_that_leaves_the_quotes_behind_still_counts(tmp_path):
    market, context = replace(FAIR_GRID, days=2, moneyness=(0.9, 0.95, 1.0, 1.05, 1.1)), new_context(tmp_path)
    frame = market.rows(VOL_GRID).to_pandas()
    frame.loc[frame.date == market.dates[1], "spot"] *= 0.9
    assert len(run(context, VOL_GRID.build(frame))["traded_pnl"]) == 4
    assert reasons(context, "closed_beyond_quotes")


def test_a_grid_too_coarse_to_tell_says_so(tmp_path):
    coarse = replace(FAIR_GRID, economy=DEMO, tenors=("1M", "1Y"), moneyness=(0.95, 1.0, 1.05))
    row = whole_sample(run(new_context(tmp_path), coarse.rows(VOL_GRID)))
    assert row.skew_verdict == row.convexity_verdict == "undecided"
    assert "undecided, as the vol grid is too coarse to tell" in row.verdict_basis


def test_a_grid_of_one_tenor_gets_a_verdict_on_vol_alone(tmp_path):
    context = new_context(tmp_path)
    tables = run(context, replace(FAIR_GRID, days=17, tenors=("1M",)).rows(VOL_GRID))
    row = whole_sample(tables)
    assert tables["traded_pnl"].empty
    assert len(reasons(context, "not_traded")) == 16
    assert row.vol_verdict == "undecided"
    assert pd.isna(row.skew_verdict)
    assert row.verdict_basis.startswith("vol: P&L on the fixed-tenor smile alone")
