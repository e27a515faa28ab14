"""Ten years of SPX smiles, against figures worked out independently from the same workbook."""

import datetime as dt

import pandas as pd
import pytest

from compute.breakeven.smile import smile_through
from pipeline.market.history import MarketHistory
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.tables.surfaces import SMILES
from tests.pipeline.studies.break_even.stored import NAME, findings, frames, put, smile_columns

FIGURES = [
    *(f"{side}_{measure}" for measure in ("vol", "skew", "convexity") for side in ("implied", "break_even")),
    *("beta", "alpha", "r_squared"),
]


@pytest.fixture(scope="module")
def spx(market_data, tmp_path_factory):
    """The workbook's rows go in as they are, holidays and all."""
    sheet = pd.read_excel(market_data / "spx_vol_grid_2011_2022.xlsx", engine="openpyxl")
    vols = (
        sheet[f"SPX {strike}% MONEYNESS - IMPLIED VOL 1 MTH."].to_numpy() / 100 for strike in (95, 100, 105)
    )
    dates, spot = (
        sheet["Dates"].to_numpy("datetime64[D]"),
        sheet["SPX 100% MONEYNESS - U/LYING PRICE"].to_numpy(),
    )
    settings = Settings(smiles={"tenors": ["1M"]}, break_even={"windows": [21, 252]})
    context = Context(Store.at(str(tmp_path_factory.mktemp("spx"))).create(), settings)
    put(context, SMILES, smile_columns(dates, spot, smile_through(*vols, 0.05)))
    return context, frames(context)


WINDOWS = [
    (0, dt.date(2022, 4, 28), 2660,
     [0.158737, 0.168473, -0.717110, -0.631541, 1.421308, -0.041717, 1.607306, 0.367870, 0.649237]),
    (21, dt.date(2020, 3, 31), 21,
     [0.550307, 0.923256, -0.998160, -1.302168, -2.063057, -0.331001, 1.631109, -0.064313, 0.776603]),
    (252, dt.date(2017, 12, 29), 252,
     [0.085187, 0.067709, -0.537455, -0.500587, 2.156642, 0.089132, 2.325329, 4.453386, 0.748452]),
]  # fmt: skip


@pytest.mark.parametrize(("window", "date", "days", "figures"), WINDOWS)
def test_break_evens(spx, window, date, days, figures):
    row = spx[1]["break_even"].set_index(["window", "date"]).loc[window, date]
    assert row.days == days
    assert row[FIGURES].tolist() == pytest.approx(figures, abs=1e-6)


def test_the_whole_samples_moments_and_repriced_break_evens(spx):
    row = spx[1]["break_even"].query("window == 0").iloc[0]
    sigmas = [row[f"sigma_{number}"] for number in range(1, 6)]
    assert sigmas == pytest.approx([0.863931, -1.177149, 0.542268, 2.587704, 0.943805], abs=1e-6)
    assert (row.repriced_skew, row.repriced_convexity) == pytest.approx((-0.511377, 0.261176), abs=1e-6)


def test_the_convexity_as_printed_would_be_far_higher(spx):
    context, tables = spx
    row = tables["break_even"].query("window == 0").iloc[0]
    squared_skew = (MarketHistory(context.store, context.settings, NAME).smiles("1M").moves.skew ** 2).mean()
    assert row.break_even_convexity + 2 * squared_skew / (1 + 2 * row.sigma_1) == pytest.approx(
        0.3638, abs=5e-5
    )


@pytest.mark.parametrize(
    ("structure", "units", "means", "deviations"),
    [
        ("straddle", 10_000, [-0.2739, -0.1356, -0.0516], [12.4196, 8.6121, 7.4981]),
        ("risk_reversal", 500, [-0.4212, -0.1535, -0.1108], [9.1710, 7.0934, 6.9636]),
        ("butterfly", 50, [-0.1400, -0.1027, -0.0954], [3.8685, 3.9220, 3.9735]),
    ],
)
def test_daily_pnl_under_each_delta(spx, structure, units, means, deviations):
    statistics = spx[1]["daily_pnl_stats"].set_index(["structure", "delta_rule"]).loc[structure]
    statistics = statistics.loc[["implied", "sticky_strike", "min_variance"]]
    assert (units * statistics["mean"]).tolist() == pytest.approx(means, abs=5e-5)
    assert (units * statistics["std"]).tolist() == pytest.approx(deviations, abs=5e-5)


def test_the_workbooks_faults_are_found(spx):
    context = spx[0]
    assert sum(row["count"] for row in findings(context, "unusable_smile")) == 98
    assert not findings(context, "gap")
    assert dt.date(2019, 4, 10) in [row["date"] for row in findings(context, "repeated_day")]
    assert [row["date"].year for row in findings(context, "out_of_step")] == [2022]
