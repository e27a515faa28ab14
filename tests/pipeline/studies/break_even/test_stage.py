import dataclasses
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kurtosis, skew

from compute.breakeven.smile import Smile
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.shards import Shards
from pipeline.store.store import Store
from pipeline.studies.break_even.chunks import Chunk
from pipeline.studies.break_even.stage import break_even
from pipeline.studies.break_even.tables import TABLES as RUN_TABLES
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import SMILES
from tests.pipeline.studies.break_even.stored import (
    NAME,
    findings,
    frames,
    generated,
    put,
    put_closes,
    put_days,
    smile_columns,
    trading_days,
)

MEASURES = ("vol", "skew", "convexity")


def new_context(folder, **settings):
    return Context(Store.at(str(folder)).create(), Settings(**settings))


@pytest.fixture(scope="module")
def days():
    """From October, so that the windows end in two calendar years."""
    return generated(130)


@pytest.fixture(scope="module")
def half_year(days, tmp_path_factory):
    context = new_context(tmp_path_factory.mktemp("store"))
    put_days(context, days)
    return context, frames(context)


def test_every_day_has_a_row_which_is_null_until_its_window_is_full(half_year):
    context, tables = half_year
    rows = tables["break_even"].query("tenor == '1M'")
    assert rows.groupby("window").size().to_dict() == {0: 1, 21: 129, 63: 129, 252: 129}
    assert rows.groupby("window").break_even_skew.count().to_dict() == {0: 1, 21: 109, 63: 67, 252: 0}
    assert rows.query("window == 21").days.tolist() == [*range(1, 21), *[21] * 109]
    assert (
        rows.query("window == 252")
        .drop(columns=["underlying", "tenor", "window", "date", "days", "verdict_basis"])
        .isna()
        .all(axis=None)
    )
    assert rows.query("window == 252").verdict_basis.str.endswith("none, as the window is not yet full").all()
    assert [row["count"] for row in findings(context, "short_history")] == [20, 62, 129]


def test_a_window_is_its_last_moves(days, half_year):
    row = half_year[1]["break_even"].query("tenor == '1M' and window == 21").iloc[99]
    returns, vol = days.spot[80:101] / days.spot[79:100] - 1, days.month_vol[79:100]
    assert row.date == trading_days(130)[100].item()
    assert row.break_even_vol == pytest.approx(np.sqrt(252 * np.mean(returns**2)))
    assert row.implied_vol == pytest.approx(np.sqrt(np.mean(vol**2)))


@pytest.mark.parametrize("measure", MEASURES)
def test_the_spread_and_its_percentile_follow_from_the_figures(half_year, measure):
    rows = half_year[1]["break_even"].query("tenor == '1M' and window == 21").iloc[20:]
    implied, low, high = (
        rows[f"implied_{measure}"],
        rows[f"break_even_{measure}_low"],
        rows[f"break_even_{measure}_high"],
    )
    spread = rows[f"{measure}_spread"].to_numpy()
    assert ((low < rows[f"break_even_{measure}"]) & (rows[f"break_even_{measure}"] < high)).all()
    assert spread == pytest.approx(implied - rows[f"break_even_{measure}"])
    assert ((rows[f"{measure}_spread_low"] < spread) & (spread < rows[f"{measure}_spread_high"])).all()
    ranks = [np.nan] * 20 + [100 * np.mean(spread[: n + 1] <= spread[n]) for n in range(20, len(spread))]
    np.testing.assert_allclose(rows[f"{measure}_spread_percentile"], ranks)


@pytest.mark.parametrize(("realised_share", "verdict"), [(0.5, "rich"), (1.5, "cheap")])
def test_smiles_alone_get_a_verdict_on_vol_which_points_the_way_that_it_paid(
    tmp_path, realised_share, verdict
):
    context = new_context(tmp_path, smiles={"tenors": ["1M"]}, break_even={"windows": [21]})
    put_days(context, generated(250, realised_share=realised_share, beta=0.8, noise=0.3), tenors=["1M"])
    tables = frames(context)
    whole, rows = tables["break_even"].iloc[0], tables["break_even"].query("window == 21")
    assert whole.vol_verdict == verdict
    assert whole.verdict_basis == (
        "vol: P&L on the fixed-tenor smile alone, which leaves out roll-down; "
        "skew and convexity: none, as under half of the days have a surface on which to trade; "
        "term structure: none, as under half of the days quote an expiry three times as far"
    )
    assert tables["break_even"][["skew_verdict", "convexity_verdict", "traded_skew"]].isna().all(axis=None)
    pnl = (
        tables["daily_pnl"]
        .query("delta_rule == 'implied' and structure == 'straddle'")
        .actual.rolling(21)
        .sum()
    )
    side = rows.vol_verdict.map({"rich": -1, "cheap": 1}).to_numpy(float)
    assert np.nanmin([side * pnl, -side * rows.vol_spread]) > 0


def test_the_terms_add_up_and_the_statistics_describe_them(half_year):
    pnl, stats = half_year[1]["daily_pnl"], half_year[1]["daily_pnl_stats"]
    terms = pnl[["theta", "gamma", "vega", "volga", "vanna", "hedge_change"]].sum(axis=1, skipna=False)
    np.testing.assert_allclose(terms, pnl.approximate, atol=1e-15)
    assert len(stats) == 2 * 3 * 4
    for row in stats.itertuples():
        own = pnl.query(
            "tenor == @row.tenor and structure == @row.structure and delta_rule == @row.delta_rule"
        )
        actual = own.actual.dropna()
        assert row.days == (129 - 63 if row.delta_rule == "trailing_min_variance" else 129)
        assert [row.mean, row.std, row.std_error, row.min, row.max] == pytest.approx(
            actual.agg(["mean", "std", "sem", "min", "max"]).tolist()
        )
        assert [row.skewness, row.excess_kurtosis] == pytest.approx([skew(actual), kurtosis(actual)])
        assert row.explained_by_single_factor == pytest.approx(own.actual.corr(own.single_factor) ** 2)


def test_the_dynamics_are_those_of_the_world(half_year):
    month = half_year[1]["smile_dynamics"].query("tenor == '1M' and window == 0").iloc[0]
    assert abs(month.realised_ssr - 1.6) < 3 * month.realised_ssr_std_error
    assert month.vol_move_exponent == pytest.approx(np.log(np.sqrt(2)) / np.log(3))
    assert 0.3 < month.skew_decay_exponent < 0.5
    assert 2 < month.power_law_ssr < 3
    assert month.put_skew_theta < 0 < month.call_skew_theta


def test_local_vols_ratio_is_averaged_over_the_days_that_have_one(days, context):
    ratio = np.where(np.arange(40) < 20, np.nan, np.arange(40.0))
    put(
        context,
        SMILES,
        smile_columns(trading_days(40), days.spot[:40], days[:40].smiles()) | {"local_vol_ssr": ratio},
    )
    month = frames(context)["smile_dynamics"].query("window == 21").local_vol_ssr
    np.testing.assert_allclose(
        month, [*[np.nan] * 30, *(np.mean(range(20, last + 1)) for last in range(30, 39))]
    )


@pytest.mark.parametrize("later", ["removed", "changed"])
def test_nothing_rolling_depends_on_later_data(days, half_year, tmp_path, later):
    context, cut = new_context(tmp_path), 100
    if later == "removed":
        put_days(context, days, keep=slice(cut))
    else:
        other, after = generated(130, seed=4), np.arange(130) >= cut
        mixed = {
            name: np.where(after, getattr(other, name), getattr(days, name))
            for name in ("spot", "month_vol", "eta")
        }
        put_days(context, dataclasses.replace(days, **mixed))

    def rolling(tables):
        pnl = tables["daily_pnl"].query("delta_rule != 'min_variance'").drop(columns="single_factor")
        for rows in (pnl, *(tables[name].query("window > 0") for name in ("break_even", "smile_dynamics"))):
            yield rows[rows.date < trading_days(130)[cut].item()].reset_index(drop=True)

    for ours, reference in zip(rolling(frames(context)), rolling(half_year[1]), strict=True):
        assert len(reference) >= 6 * (cut - 1)
        pd.testing.assert_frame_equal(ours, reference, check_exact=True)


@pytest.mark.parametrize("new", [1, 3])
def test_new_days_extend_the_windows_and_give_the_bits_of_a_fresh_run(days, half_year, tmp_path, new):
    context, computed, figures = new_context(tmp_path), [], Chunk.figures
    put_days(context, days, keep=slice(-new))
    break_even(context, NAME)
    put_days(context, days)
    with patch.object(Chunk, "figures", lambda chunk: computed.append(chunk.rows) or figures(chunk)):
        results = break_even(context, NAME)
    assert results == break_even(half_year[0], NAME)
    assert computed == 2 * [1, new, new]  # at each tenor, the whole sample and the two windows that are full


def test_past_years_are_one_request_and_a_corrected_day_in_them_is_seen(tmp_path):
    settings = {"smiles": {"tenors": ["1M"]}, "break_even": {"windows": [21]}}
    context, days = new_context(tmp_path / "kept", **settings), generated(330)
    put_days(context, days)
    first, asked, get = break_even(context, NAME), [], Shards.get
    with patch.object(Shards, "get", lambda *key: asked.append(key) or get(*key)):
        assert break_even(context, NAME) == first
    assert len(asked) == 3  # the whole sample, the two past years, and this one

    corrected = dataclasses.replace(days, spot=days.spot * np.where(np.arange(330) == 30, 1.01, 1.0))
    fresh = new_context(tmp_path / "fresh", **settings)
    for each in (context, fresh):
        put_days(each, corrected)
    assert break_even(context, NAME) == break_even(fresh, NAME) != first


def test_a_damaged_shard_is_computed_again(days, tmp_path):
    context = new_context(tmp_path)
    put_days(context, days[:30])
    results = break_even(context, NAME)
    for key in context.store.shards.keys("break_even"):
        context.store.shards.put("break_even", key, b"not parquet")
    assert break_even(context, NAME) == results


@pytest.mark.parametrize("change", [{"seed": 2}, {"break_even": {"confidence": 0.8}}])
def test_settings_of_the_bootstrap_move_the_intervals_alone(days, tmp_path, change):
    put_days(new_context(tmp_path), days[:30])
    usual, other = (
        frames(new_context(tmp_path, **each))["break_even"].query("window == 0") for each in ({}, change)
    )
    assert (usual.break_even_skew == other.break_even_skew).all()
    assert (usual.break_even_skew_low != other.break_even_skew_low).all()


def test_no_move_spans_a_missing_day(days, context):
    dates = put_days(context, days[:30], keep=~np.isin(np.arange(30), [10, 20, 21]))
    tables = frames(context)
    assert set(tables["daily_pnl"].date) == set(np.delete(dates, [0, 10, 11, 20, 21, 22]).tolist())
    assert tables["break_even"].query("window == 0").days.tolist() == [24, 24]
    assert [(row["date"], row["count"]) for row in findings(context, "gap")] == [
        (dates[11], 1),
        (dates[22], 1),
    ]
    assert findings(context, "gap")[0]["detail"].startswith(
        "At 1M and 3M, the trading days between 2022-10-14 and"
    )


def test_a_holiday_row_is_set_aside_and_leaves_no_gap(context):
    dates = np.array(["2023-07-03", "2023-07-04", "2023-07-05"], "datetime64[D]")
    put(context, SMILES, smile_columns(dates, np.array([100.0, 150.0, 101.0]), Smile(0.2, -0.7, 1.0)))
    row = frames(context)["break_even"].query("window == 0").iloc[0]
    assert (row.days, row.break_even_vol) == (1, pytest.approx(0.01 * np.sqrt(252)))
    assert [row["date"] for row in findings(context, "unusable_smile")] == [dates[1]]
    assert not findings(context, "gap")


def test_doubtful_days_are_kept_and_flagged(days, context):
    dates, columns = trading_days(30), smile_columns(trading_days(30), days.spot[:30], days[:30].smiles())
    for name in ("spot", "atm_vol", "skew", "convexity"):
        columns[name][5] = columns[name][4]
    columns["spot"][20:] *= 0.78
    columns["convexity"][10] = -30
    put(context, SMILES, columns)
    assert frames(context)["break_even"].query("window == 0").days.item() == 29
    assert [row["date"] for row in findings(context, "repeated_day")] == [dates[5]]
    assert [row["date"] for row in findings(context, "extreme_move")] == [dates[20]]
    assert {dates[10].item(), dates[11].item()} <= {row["date"] for row in findings(context, "floored_legs")}


@pytest.mark.parametrize("lag", [-1, 1])
def test_smiles_a_day_apart_from_their_spots_are_flagged(days, half_year, tmp_path, lag):
    context = new_context(tmp_path, smiles={"tenors": ["1M"]}, break_even={"windows": []})
    spot = days.spot[1 + lag : 129 + lag]
    put(context, SMILES, smile_columns(trading_days(128), spot, days[1:129].smiles()))
    break_even(context, NAME)
    assert [row["count"] for row in findings(context, "out_of_step")] == [127 - 63]
    assert not findings(half_year[0], "out_of_step")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("count", "reasons"),
    [
        (1, {"no_moves"}),
        (2, {"no_beta", "no_ssr", "no_interval", "no_exponent", "no_trailing_beta", "short_history"}),
        (10, {"no_interval", "no_trailing_beta", "short_history"}),
    ],
)
def test_a_short_history_gives_nulls_with_reasons(days, context, count, reasons):
    put_days(context, days[:count])
    tables = frames(context)
    codes = set(context.store.history.read(QUALITY, NAME)["code"].to_pylist())
    assert codes == reasons | {"short_price_history"}
    assert tables["break_even"].vol_verdict.isna().all()
    assert tables["break_even"].break_even_vol.count() == (2 if count > 1 else 0)


@pytest.mark.filterwarnings("error")
def test_a_market_that_never_moves_has_no_beta(context):
    put(context, SMILES, smile_columns(trading_days(30), 100.0, Smile(0.2, 0.0, 0.0)))
    row = frames(context)["break_even"].query("window == 0").iloc[0]
    assert (row.break_even_vol, row.vol_verdict) == (0, "rich")
    assert np.isnan(row.beta)
    assert findings(context, "no_beta")


@pytest.mark.filterwarnings("error")
def test_a_tenor_shorter_than_a_trading_day_has_no_pnl(days, tmp_path):
    context = new_context(tmp_path, smiles={"tenors": ["1D"]})
    put_days(context, days[:30], tenors=["1D"])
    tables = frames(context)
    assert tables["daily_pnl"].actual.isna().all()
    assert tables["break_even"].repriced_skew.isna().all()
    assert findings(context, "no_pnl")


def test_an_underlying_with_nothing_stored_has_empty_tables(context):
    assert break_even(context, NAME) == {table.in_run: table.in_run.empty() for table in RUN_TABLES}


def test_prices_alone_give_cones_and_hedging_noise(days, context):
    put_closes(context, trading_days(130), days.spot)
    tables = frames(context)
    assert tables["break_even"].empty
    assert findings(context, "no_moves")
    cones = tables["vol_cones"].set_index("tenor")
    rolling = np.sqrt(252 * (np.log(pd.Series(days.spot)).diff() ** 2).rolling(63).mean()).dropna()
    assert cones.loc["3M", ["days", "min", "median", "mean", "max", "latest"]].tolist() == pytest.approx(
        [*rolling.agg(["count", "min", "median", "mean", "max"]), rolling.iloc[-1]]
    )
    assert np.isnan(cones.loc["1Y", "mean"])
    assert tables["hedging_noise"].lognormal_noise.tolist() == pytest.approx([0.1543, 0.0891], abs=5e-5)
    assert tables["hedging_noise"].predicted_noise.notna().all()


def test_cones_stop_at_the_last_smile_while_the_premium_follows_each_option_to_its_end(days, context):
    dates = put_days(context, days, keep=slice(50))
    put_closes(context, dates, days.spot)
    tables = frames(context)
    assert set(tables["vol_cones"].date.dropna()) == {dates[49].item()}
    month = tables["vol_premium"].set_index("tenor").loc["1M"]
    squares = np.diff(np.log(days.spot)) ** 2
    premium = [days.month_vol[day] - np.sqrt(252 * squares[day : day + 21].mean()) for day in range(50)]
    assert (month.days, month.date, month.premium) == (50, dates[70].item(), pytest.approx(np.mean(premium)))


@pytest.mark.filterwarnings("error")
def test_windows_too_short_for_a_regression_still_give_break_evens(days, tmp_path):
    context = new_context(tmp_path, break_even={"windows": [2, 1, 0]})
    put_days(context, days[:6])
    rows = frames(context)["break_even"].query("tenor == '1M' and window > 0")
    assert rows.groupby("window").break_even_skew.count().to_dict() == {1: 5, 2: 4}
    assert rows.beta.isna().all()
