import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from compute.surface.arbitrage import find_arbitrage
from pipeline.ingest import ingest
from pipeline.market.surfaces import load_surface
from pipeline.settings import Settings
from pipeline.tables.inputs import QUOTES
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import CALIBRATIONS, FITS, FORWARDS, SMILES
from tests.pipeline.surfaces.running import codes, read, run_stages


@pytest.fixture
def calibrated(context, market_data):
    """Ingests files and runs the stages; gives the first day's row of `calibrations`."""

    def run(*names, underlying="SPX", **settings):
        settings["underlying"] = underlying
        ingest(replace(context, settings=Settings(**settings)), [str(market_data / name) for name in names])
        run_stages(context, underlying)
        return read(context, CALIBRATIONS, underlying).iloc[0]

    return run


@pytest.mark.parametrize(
    ("name", "published_vix"),
    [
        ("spx_chains_2019/SPX_20190513.csv.gz", None),
        ("layouts/cboe_web/quotedata_2020-03-20.dat", 66.04),
        ("layouts/cboe_web/spx_quotedata_2024-01-05.csv", 13.35),
        ("layouts/cboe_datashop/UnderlyingOptionsEODQuotes_2004-01-02.csv", 18.22),
    ],
)
def test_a_full_chain_is_fitted_inside_the_spread_without_arbitrage(context, calibrated, name, published_vix):
    summary = calibrated(name)
    fits = read(context, FITS).merge(read(context, FORWARDS))
    counted = fits.query(
        "bid > 0 and ask > bid and 7 / 365 <= maturity <= 2 and (right == 'C') == (strike >= forward)"
    )
    assert counted.model_price.between(counted.bid, counted.ask).mean() >= 0.99
    surface = load_surface(context.store, "SPX", summary.date).surface
    assert find_arbitrage(surface.implied_vol, surface.expiries, strikes=4001, between=2).count == 0
    assert codes(context).isdisjoint(
        {"round_trip", "local_vol_clipped", "poor_fit", "stale_spot", "no_smile"}
    )
    if published_vix:
        assert summary.vol_index == pytest.approx(published_vix, rel=0.01)


def test_noise_inside_the_spread_hardly_moves_the_smile(context, market_data):
    ingest(context, [str(market_data / "spx_chains_2019/SPX_20190501.csv.gz")])
    quotes, random, smiles = (
        read(context, QUOTES).query("expiry < @dt.date(2019, 7, 1)"),
        np.random.default_rng(1),
        [],
    )
    for _ in range(5):
        shift = (quotes.ask - quotes.bid) * random.uniform(-0.25, 0.25, len(quotes)) * (quotes.bid > 0)
        shifted = QUOTES.build(quotes.assign(bid=quotes.bid + shift, ask=quotes.ask + shift))
        context.store.history.replace_all(QUOTES, "SPX", shifted)
        run_stages(context)
        smiles.append(read(context, SMILES).query("tenor == '1M'"))
    spread = pd.concat(smiles)[["skew", "convexity"]].std()
    assert 0 < spread["skew"] < 0.01
    assert 0 < spread["convexity"] < 0.05


def test_the_indices_match_cboes_closes(context, calibrated, market_data):
    calibrated("layouts/ivolatility/RawIV_5day_sample.zip")
    days = read(context, CALIBRATIONS)
    for column, name, tolerance in (
        ("vol_index", "vix-daily.csv", 0.003),
        ("skew_index", "SKEW_History.csv", 0.005),
    ):
        published = pd.read_csv(market_data / "index" / name, index_col=0, parse_dates=True).iloc[:, -1]
        np.testing.assert_allclose(days[column], published[pd.to_datetime(days.date)], rtol=tolerance)


def test_the_skew_index_takes_monthly_expiries_where_there_are_weeklies_too(calibrated):
    assert calibrated("layouts/cboe_web/quotedata_2020-03-20.dat").skew_index == pytest.approx(
        118.12, abs=0.1
    )


def test_the_overnight_file_gets_its_forward_from_parity(context, calibrated):
    summary = calibrated("layouts/cboe_web/quotedata_2019-05-13_overnight.dat")
    assert summary.spot == pytest.approx(2849, abs=1.5)
    assert "stale_spot" in codes(context)


@pytest.mark.parametrize(("day", "reason"), [("2022-12-12", "mostly empty"), ("2026-03-13", "no wings")])
def test_empty_and_wingless_files_say_so_and_give_no_index(context, calibrated, day, reason):
    summary = calibrated(f"layouts/cboe_web/spx_quotedata_{day}.csv")
    assert np.isnan(summary.vol_index)
    assert read(context, SMILES).variance_swap_vol.isna().all()
    assert read(context, QUALITY).detail.str.contains(reason).any()


def test_spy_without_its_early_exercise_premium_agrees_with_spx(context, calibrated):
    markets = {}
    for name in ("SPX", "SPY"):
        summary = calibrated(f"layouts/optionmetrics/{name}_options.csv", underlying=name)
        markets[name] = load_surface(context.store, name, summary.date)
    expiries = read(context, FORWARDS).merge(read(context, FORWARDS, "SPY"), on="expiry")
    assert len(expiries) >= 3
    spx = markets["SPX"].implied_vol(expiries.forward_x, expiries.maturity_x)
    np.testing.assert_allclose(
        markets["SPY"].implied_vol(expiries.forward_y, expiries.maturity_y), spx, atol=0.007
    )
    assert {"early_exercise_removed", "no_spot"} <= codes(context, "SPY")


def test_a_file_of_calls_alone_calibrates(context, calibrated):
    summary = calibrated("layouts/yfinance/spx_options-2.csv", date=dt.date(2026, 3, 13))
    assert summary.inside_spread > 0.95
    assert read(context, FORWARDS).sort_values("maturity").forward.pct_change().between(-1e-3, 0.02)[1:].all()
    assert "forward_from_smile" in codes(context)


def test_a_file_of_closing_prices_calibrates(context, calibrated):
    summary = calibrated("layouts/nse/NIFTY_2026-01-02.csv.gz", underlying="NIFTY")
    assert (summary.method, summary.arbitrage_free) == ("sparse", True)
    assert summary.vol_error < 0.005


def test_october_2008_calibrates_from_closing_prices(context, calibrated, market_data, tmp_path):
    prices = pd.read_csv(market_data / "spx_closing_prices_2008_2013.csv.gz")
    october = prices[prices.date.str.startswith("2008-10")]
    october.to_csv(tmp_path / "october.csv", index=False)
    calibrated(tmp_path / "october.csv")
    days = read(context, CALIBRATIONS)
    assert len(days) == october.date.nunique()
    assert days.arbitrage_free.all()
    vix = pd.read_csv(market_data / "index" / "vix-daily.csv", index_col=0, parse_dates=True).iloc[:, -1]
    smiles = read(context, SMILES).query("tenor == '1M'").dropna(subset="atm_vol")
    assert (100 * smiles.atm_vol.to_numpy() / vix[pd.to_datetime(smiles.date)]).between(0.75, 1.15).all()
