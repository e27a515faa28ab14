import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from compute.breakeven.smile import smile_through
from compute.pricing import black
from pipeline.errors import InputError
from pipeline.market.stamps import surface_stamps
from pipeline.market.surfaces import load_surface, load_surfaces
from pipeline.runtime.daily import outdated
from pipeline.settings import Settings
from pipeline.tables.inputs import QUOTES, RATES, VOL_GRID
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import (
    CALIBRATIONS,
    FITS,
    FORWARDS,
    SMILES,
    SURFACE_GRID,
    SURFACES,
    VARIANCE_TIMES,
)
from tests.compute.surface.markets import RATE, SPOT, power_law_vol, true_forward
from tests.pipeline.surfaces.running import EVEN_CLOCK, codes, read, run_stages

MONDAY, TUESDAY, WEDNESDAY = (dt.date(2023, 5, day) for day in (1, 2, 3))
THIRD_FRIDAY = dt.date(2023, 6, 16)
SERIES = [
    ("SPXW", dt.date(2023, 5, 12)),
    ("SPX", THIRD_FRIDAY),
    ("SPXW", THIRD_FRIDAY),
    ("SPXW", dt.date(2023, 5, 26)),
    ("SPXW", dt.date(2023, 10, 31)),
]


def quotes(day):
    frames = []
    for root, expiry in SERIES:
        maturity = ((expiry - day).days - (6.5 / 24 if root == "SPX" else 0)) / 365
        forward = true_forward(maturity)
        strike = np.tile(
            np.round(forward * np.exp(0.2 * np.sqrt(maturity) * np.sinh(np.linspace(-2.9, 1.7, 50)))), 2
        )
        sign, vol = np.repeat([1, -1], 50), power_law_vol(maturity, np.log(strike / forward))
        value = np.exp(-RATE * maturity) * black.price(forward, strike, maturity, vol, sign)
        prices = {"bid": np.maximum(0.997 * value - 0.03, 0), "ask": 1.003 * value + 0.03}
        frames.append(
            pd.DataFrame(
                {
                    "root": root,
                    "expiry": expiry,
                    "strike": strike,
                    "right": np.where(sign > 0, "C", "P"),
                    **prices,
                }
            )
        )
    blank = dict.fromkeys(("last", "volume", "open_interest", "quote_hour", "american"))
    return pd.concat(frames, ignore_index=True).assign(date=day, spot=SPOT, source="test", **blank)


def grid(day, tenors=("1M", "3M", "6M")):
    rows = pd.MultiIndex.from_product(
        [tenors, [0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2]], names=["tenor", "moneyness"]
    )
    rows = rows.to_frame(index=False)
    vol = power_law_vol(rows.tenor.str[:-1].astype(int) / 12, np.log(rows.moneyness))
    return rows.assign(date=day, implied_vol=vol + 0.004 * (rows.moneyness == 0.95), spot=SPOT, source="test")


def put(context, table, *frames, name="SPX"):
    for frame in frames:
        context.store.history.replace_days(table, name, table.build(frame), set(frame.date))


def computed(context):
    return [each.computed for each in run_stages(context)]


def outdated_days(context):
    wanted = surface_stamps(context.store, context.settings, "SPX")
    return outdated(context.store.history.stamps(SURFACES, "SPX"), wanted)


def test_a_chain_fills_every_table(context):
    context = replace(context, settings=Settings(clock=EVEN_CLOCK))
    put(context, QUOTES, quotes(MONDAY))
    run_stages(context)
    fits, forwards, smiles = read(context, FITS), read(context, FORWARDS), read(context, SMILES)
    assert len(fits) == len(quotes(MONDAY))
    assert fits.model_price.between(fits.bid, fits.ask).all()
    assert fits.status.value_counts().to_dict() == {"used": 250, "in_the_money": 250}
    morning, evening = forwards[forwards.expiry == THIRD_FRIDAY].maturity
    assert (evening - morning) * 365 * 24 == pytest.approx(6.5)
    np.testing.assert_allclose(forwards.forward, true_forward(forwards.maturity), rtol=1e-5)
    np.testing.assert_allclose(forwards.discount, np.exp(-RATE * forwards.maturity), rtol=1e-4)
    np.testing.assert_allclose(smiles.atm_vol, 0.2, atol=1e-3)
    assert smiles.notna().all(axis=None)
    summary = read(context, CALIBRATIONS).iloc[0]
    assert (summary.method, summary.spot, summary.inside_spread, summary.arbitrage_free) == (
        "dense",
        SPOT,
        1,
        True,
    )
    assert summary.vol_index == pytest.approx(100 * smiles.variance_swap_vol[0], rel=0.01)
    assert codes(context) == set()


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_a_stored_surface_reloads_exactly(context, method):
    context = replace(context, settings=Settings(calibration={"method": method}))
    put(context, QUOTES, quotes(MONDAY))
    run_stages(context)
    market = load_surface(context.store, "spx", MONDAY)
    fits = read(context, FITS).merge(read(context, FORWARDS))
    strike, maturity = fits.strike.to_numpy(), fits.maturity.to_numpy()
    assert np.array_equal(market.implied_vol(strike, maturity), fits.model_vol)
    np.testing.assert_allclose(
        market.price(strike, maturity, np.where(fits.right == "C", 1, -1)), fits.model_price, rtol=1e-9
    )

    nodes = read(context, SURFACE_GRID)
    strike, maturity = market.forward(nodes.maturity) * np.exp(nodes.log_moneyness), nodes.maturity
    np.testing.assert_allclose(market.implied_vol(strike, maturity), nodes.implied_vol, rtol=1e-9)
    assert market.covers(strike, maturity).all()
    if method == "dense":
        years = read(context, VARIANCE_TIMES).variance_time[0]
        first = nodes[nodes.maturity == nodes.maturity.min()]
        local_vol = market.surface.in_variance_time.local_vol(years, first.log_moneyness.to_numpy())
        np.testing.assert_allclose(local_vol**2 * years, first.local_vol**2 * first.maturity)


def test_a_flat_grid_prices_monday_to_friday_with_four_trading_days_of_variance(context):
    put(context, VOL_GRID, grid(MONDAY).assign(implied_vol=0.2))
    run_stages(context)
    market = load_surface(context.store, "SPX", MONDAY)
    days = np.array([1, 4, 7])
    variance = market.implied_vol(SPOT, days / 365) ** 2 * days / 365
    # The month holds 21 sessions, 9 closed days and 10 of a last night's 17.5 hours.
    a_day = 0.2**2 / 12 / (21 + 9 * 0.05 + 0.2 * 10 / 17.5)
    np.testing.assert_allclose(variance, a_day * np.array([1, 4, 5.1]), rtol=1e-3)
    assert len(read(context, SURFACES).query("parameter.str.startswith('clock')")) < 300


def test_only_what_changed_is_redone(context):
    put(context, QUOTES, quotes(MONDAY))
    put(context, VOL_GRID, grid(TUESDAY), grid(WEDNESDAY))
    assert outdated_days(context) == [MONDAY, TUESDAY, WEDNESDAY]
    assert computed(context) == [3, 3, 3]
    assert computed(context) == [0, 0, 0]

    context = replace(context, settings=Settings(smiles={"tenors": ["2M"]}))
    assert computed(context) == [0, 0, 3]
    assert set(read(context, SMILES).tenor) == {"2M"}

    put(context, VOL_GRID, grid(TUESDAY, ["1M", "3M"]))
    assert outdated_days(context) == [TUESDAY]
    assert computed(context) == [1, 1, 1]

    put(
        context,
        RATES,
        pd.DataFrame({"date": [MONDAY], "maturity": 1.0, "rate": RATE, "source": "test"}),
        name="USD",
    )
    assert outdated_days(context) == [MONDAY]
    assert computed(context) == [1, 1, 1]

    context.store.history.replace_days(QUOTES, "SPX", QUOTES.empty(), [MONDAY])
    assert computed(context) == [0, 0, 0]
    for table in (FITS, FORWARDS, SURFACES, SURFACE_GRID, CALIBRATIONS, SMILES):
        assert MONDAY not in set(read(context, table).date)


def test_a_day_does_not_depend_on_its_batch(context):
    put(context, QUOTES, quotes(MONDAY), quotes(TUESDAY))
    run_stages(context)
    together = read(context, SURFACES).query("date == @TUESDAY").value
    put(context, QUOTES, quotes(TUESDAY).assign(volume=1))
    assert computed(context) == [1, 1, 1]
    assert np.array_equal(read(context, SURFACES).query("date == @TUESDAY").value, together)


def test_a_day_that_fails_is_recorded_and_the_rest_go_on(context):
    broken = quotes(MONDAY)
    broken.loc[2:, ["bid", "ask"]] = 0.0
    put(context, QUOTES, broken, quotes(TUESDAY))
    run_stages(context)
    assert list(load_surfaces(context.store, "SPX")) == list(read(context, CALIBRATIONS).date) == [TUESDAY]
    fits = read(context, FITS).query("date == @MONDAY")
    assert fits.status.value_counts().to_dict() == {"no_quote": len(broken) - 2, "no_surface": 2}
    assert fits.model_price.isna().all()
    assert codes(context) == {"not_calibrated", "no_quote", "empty_chain"}
    with pytest.raises(InputError, match=r"no surface on 2023-05-01\. No surface was fitted: no expiry has"):
        load_surface(context.store, "SPX", MONDAY)
    with pytest.raises(InputError, match="no surface for SPX on 2023-05-03"):
        load_surface(context.store, "SPX", WEDNESDAY)


def test_a_stale_spot_is_replaced_and_recorded(context):
    put(context, QUOTES, quotes(MONDAY).assign(spot=1.02 * SPOT))
    run_stages(context)
    np.testing.assert_allclose(read(context, SMILES).spot, SPOT, rtol=2e-4)
    assert codes(context) == {"stale_spot"}


@pytest.mark.parametrize("method", ["auto", "dense"])
def test_a_grids_own_three_points_make_its_smile(context, method):
    context = replace(
        context, settings=Settings(smiles={"tenors": ["1M", "2M", "2Y"]}, calibration={"method": method})
    )
    put(context, VOL_GRID, grid(MONDAY))
    run_stages(context)
    given = grid(MONDAY).query("tenor == '1M' and 0.94 < moneyness < 1.06").implied_vol
    expected, smiles = smile_through(*given, 0.05), read(context, SMILES).set_index("tenor")
    assert tuple(smiles.loc["1M", ["atm_vol", "skew", "convexity"]]) == (
        expected.atm_vol,
        expected.skew,
        expected.convexity,
    )
    assert smiles.atm_vol["2M"] == pytest.approx(0.2, abs=0.004)
    assert smiles.loc["2Y"].notna().to_dict() == {
        name: name in ("date", "maturity", "spot") for name in smiles
    }
    assert "At 2Y, no quotes are near" in read(context, QUALITY).set_index("code").detail["no_smile"]
    assert read(context, CALIBRATIONS).method[0] == ("dense" if method == "dense" else "spline")


def test_a_grid_vol_that_the_surface_misses_is_reported(context):
    points = grid(MONDAY).assign(implied_vol=0.2)
    points.loc[points.index[-2], "implied_vol"] = 0.6
    put(context, VOL_GRID, points)
    run_stages(context)
    quality = read(context, QUALITY).set_index("code")
    assert quality["count"]["grid_arbitrage"] >= quality["count"]["grid_vol_missed"] >= 1
    assert "at 110% of spot and 6M" in quality.detail["grid_arbitrage"]


def test_a_stored_grid_surface_passes_through_its_points(context):
    points = grid(MONDAY)
    put(context, VOL_GRID, points)
    run_stages(context)
    maturity = points.tenor.str[:-1].astype(int) / 12
    vols = load_surface(context.store, "SPX", MONDAY).implied_vol(SPOT * points.moneyness, maturity)
    np.testing.assert_allclose(vols, points.implied_vol, atol=1e-6)
    assert codes(context).isdisjoint({"grid_arbitrage", "arbitrage", "local_vol_clipped"})


def test_a_grid_without_a_spot_still_gives_a_smile(context):
    put(context, VOL_GRID, grid(MONDAY).assign(spot=np.nan))
    run_stages(context)
    smiles = read(context, SMILES)
    assert smiles.spot.isna().all()
    assert smiles["skew"].notna().all()
    assert "no_spot" in codes(context)


def test_quotes_come_before_a_grid_unless_they_fail(context):
    context = replace(context, settings=Settings(clock=EVEN_CLOCK))
    put(context, QUOTES, quotes(MONDAY), quotes(TUESDAY).assign(bid=0.0, ask=0.0))
    put(context, VOL_GRID, *(grid(day).assign(implied_vol=0.5) for day in (MONDAY, TUESDAY)))
    run_stages(context)
    assert list(read(context, CALIBRATIONS).source) == ["quotes", "vol_grid"]
    np.testing.assert_allclose(read(context, SMILES).atm_vol, [0.2, 0.2, 0.5, 0.5], atol=1e-3)
    assert list(read(context, QUALITY).query("code == 'two_sources'").date) == [MONDAY, TUESDAY]


def test_a_poor_fit_is_reported(context):
    noisy = quotes(MONDAY)
    noisy[["bid", "ask"]] = noisy[["bid", "ask"]].mul(
        np.random.default_rng(1).uniform(0.97, 1.03, len(noisy)), axis=0
    )
    put(context, QUOTES, noisy)
    run_stages(context)
    assert "poor_fit" in codes(context)
