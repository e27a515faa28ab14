"""Synthetic chains with the quirks of vendors' files, from the stored quotes to the tables."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from compute.pricing import black
from pipeline.market.history import MarketHistory
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.inputs import QUOTES
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import CALIBRATIONS, SMILES
from tests.compute.surface.markets import SPOT, flat_vol, power_law_vol, quoted_chain
from tests.pipeline.surfaces.running import codes, read
from tests.pipeline.surfaces.test_stages import put

DAY = dt.date(2023, 5, 1)
MONTHLIES, FRIDAYS, MIDWEEK = (18, 46), (25, 32), (29, 31)  # days from DAY


def quotes(days=FRIDAYS, vol=power_law_vol, date=DAY, strikes=40, reach=(-2.9, 1.7)):
    chain = quoted_chain(vol, np.array(days) / 365, strikes, reach=reach)
    return pd.DataFrame(
        dict.fromkeys(QUOTES.schema.names)
        | {
            "date": date,
            "root": "SPXW",
            "expiry": [date + dt.timedelta(days[each]) for each in chain.series],
            "right": np.where(chain.sign > 0, "C", "P"),
            "spot": SPOT,
            "source": "test",
        }
        | {name: getattr(chain, name) for name in ("strike", "bid", "ask")}
    )


def calibrated(context, *frames):
    put(context, QUOTES, pd.concat(frames))
    calibrate(context, "SPX")
    return read(context, CALIBRATIONS).iloc[0]


def test_the_vol_index_takes_fridays_and_the_skew_index_monthlies(context):
    """Only the monthlies have no skew, and only the expiries in midweek have a higher vol."""
    fridays = quotes(FRIDAYS, strikes=80)
    midweek = quotes(MIDWEEK, lambda *point: 1.03 * power_law_vol(*point), strikes=80)
    mixed = calibrated(context, quotes(MONTHLIES, flat_vol, strikes=80), fridays, midweek)
    alone = calibrated(context, fridays)
    assert mixed.vol_index == pytest.approx(alone.vol_index, rel=1e-3)
    assert mixed.skew_index == pytest.approx(100, abs=0.5)
    assert alone.skew_index > 110


def test_a_mostly_empty_chain_with_no_wings_says_so_and_gives_no_index(context):
    rows = quotes(strikes=100)
    rows.loc[(rows.strike / SPOT - 1).abs() > 0.02, ["bid", "ask"]] = np.nan
    assert np.isnan(calibrated(context, rows).vol_index)
    details = read(context, QUALITY).set_index("code").detail
    assert f"mostly empty: {rows.ask.isna().mean():.0%}" in details["empty_chain"]
    assert "no wings" in details["no_vol_index"]


def test_closing_prices_calibrate(context):
    rows = quotes()
    summary = calibrated(context, rows.assign(last=(rows.bid + rows.ask) / 2, bid=np.nan, ask=np.nan))
    assert (summary.method, summary.arbitrage_free) == ("sparse", True)
    assert summary.vol_error < 0.005
    assert {"last_prices", "no_vol_index"} <= codes(context)


def test_calls_alone_take_their_forwards_from_their_smiles(context):
    assert calibrated(context, quotes().query("right == 'C'")).inside_spread > 0.95
    assert "forward_from_smile" in codes(context)


def test_american_quotes_with_no_spot_say_what_was_inferred(context):
    rows = quotes(strikes=12, reach=(-1, 1)).assign(spot=np.nan, american=True)
    assert calibrated(context, rows).spot == pytest.approx(SPOT, rel=0.002)
    assert {"early_exercise_removed", "no_spot"} <= codes(context)


def test_noise_inside_the_spread_hardly_moves_the_smile(context):
    rows, random = quotes(), np.random.default_rng(1)
    for weeks in range(3):
        shift = (rows.ask - rows.bid) * random.uniform(-0.25, 0.25, len(rows)) * (rows.bid > 0)
        later = quotes(date=DAY + dt.timedelta(weeks=weeks + 10))
        put(context, QUOTES, later.assign(bid=rows.bid + shift, ask=rows.ask + shift))
    calibrate(context, "SPX")
    read_smiles(context, "SPX")
    spread = read(context, SMILES).query("tenor == '1M'")[["skew", "convexity"]].std()
    assert 0 < spread["skew"] < 0.01
    assert 0 < spread["convexity"] < 0.05


def test_a_crash_in_a_chain_raises_no_alarm(context):
    calm = quotes(vol=flat_vol)
    spot, sign = 0.88 * SPOT, np.where(calm.right == "C", 1, -1)
    value = black.price(spot, calm.strike.to_numpy(), (np.repeat(FRIDAYS, 80) - 1) / 365, 0.7, sign)
    crashed = calm.assign(date=DAY + dt.timedelta(1), spot=spot, bid=0.99 * value, ask=1.01 * value)
    calibrated(context, calm, crashed)
    assert read(context, CALIBRATIONS).spot.tolist() == [SPOT, spot]
    assert not MarketHistory(context.store, context.settings, "SPX").implausible
