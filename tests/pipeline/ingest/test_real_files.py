"""Vendors' own files, checked against pandas reading the same columns."""

import datetime as dt

import pandas as pd
import pytest

from pipeline.tables.inputs import INDEX, QUOTES, VOL_GRID

# Underlying, last trading day and rows stored.
FILES = {
    "layouts/cboe_web/SPX-Options-24jan2011.csv": ("SPX", "2011-01-24", 1920),
    "layouts/cboe_web/QuoteData_AAPL_2016-11-04.dat": ("AAPL", "2016-11-04", 1370),
    "layouts/cboe_web/quotedata_2019-05-13_overnight.dat": ("SPX", "2019-05-13", 13522),
    "layouts/cboe_web/quotedata_2020-03-20.dat": ("SPX", "2020-03-20", 19000),
    "layouts/cboe_web/spx_quotedata_2022-12-12.csv": ("SPX", "2022-12-12", 19156),
    "layouts/cboe_web/spx_quotedata_2024-01-05.csv": ("SPX", "2024-01-05", 21038),
    "layouts/cboe_web/spx_quotedata_2026-03-13.csv": ("SPX", "2026-03-13", 1944),
    "layouts/cboe_json/rut_quotedata.json": ("RUT", "2023-09-20", 6680),
    "layouts/cboe_datashop/UnderlyingOptionsEODQuotes_2004-01-02.csv": ("SPX", "2004-01-02", 534),
    "layouts/cboe_datashop/test_cboe_spx.csv": ("SPX", "2016-01-06", 6),
    "layouts/historicaloptiondata/SPX_2018.csv": ("SPX", "2018-02-28", 14438),
    "layouts/ivolatility/RawIV_5day_sample.zip": ("SPX", "2011-01-07", 8184),
    "layouts/nse/NIFTY_2026-01-01.csv.gz": ("NIFTY", "2026-01-01", 912),
    "layouts/optionmetrics/SPX_options.csv": ("SPX", "2020-12-01", 2072),
    "layouts/optionmetrics/SPY_options.csv": ("SPY", "2020-12-01", 1400),
    "layouts/optionmetrics/zero_rates_20201201.csv": ("USD", "2020-12-01", 45),
    "layouts/optionsdx/spy_eod_201201.txt": ("SPY", "2012-01-03", 2),
    "layouts/yfinance/spx_options-2.csv": ("SPX", "2026-03-16", 1507),
    "layouts/ustreasury/Treasury_rates_2004-2019.csv": ("USD", "2019-12-31", 43805),
    "rates/DGS3MO.csv": ("USD", "2026-02-20", 5287),
    "index/vix-daily.csv": ("VIX", "2026-07-23", 9202),
    "index/SKEW_History.csv": ("SKEW", "2024-11-05", 8764),
    "spx_closing_prices_2008_2013.csv.gz": ("SPX", "2013-09-13", 131902),
}


@pytest.mark.parametrize("name", FILES)
def test_vendor_file(desk, market_data, name):
    (report,) = desk.ingest(market_data / name, date="2026-03-16", dry_run=True).files
    assert (*report.underlyings, str(report.last_date), report.rows_kept) == FILES[name]


def test_a_full_chain_matches_pandas(desk, market_data):
    path = market_data / "spx_chains_2019" / "SPX_20190501.csv.gz"
    desk.ingest(path, path.with_name("SPX_20190527.csv.gz"))
    stored = desk.store.history.read(QUOTES, "SPX").to_pandas()
    source = pd.read_csv(path)
    expiry, right = pd.to_datetime(source.expiration).dt.date, source.type.str[0].str.upper()
    expected = zip(
        source.optionroot.str[:-15], expiry, source.strike, right, source.bid, source.ask, strict=True
    )
    assert list(stored[["root", "expiry", "strike", "right", "bid", "ask"]].itertuples(False)) == sorted(
        expected
    )
    assert desk.findings() == {"not_a_trading_day": 13324}


def test_the_grid_workbook_loses_its_holidays_only(desk, market_data):
    (report,) = desk.ingest(market_data / "spx_vol_grid_2011_2022.xlsx").files
    first = desk.store.history.read(VOL_GRID, "SPX", end=dt.date(2011, 10, 3)).to_pandas()
    source = pd.read_excel(market_data / "spx_vol_grid_2011_2022.xlsx", engine="calamine", nrows=1).iloc[0]
    point = first[(first.tenor == "1Y") & (first.moneyness == 0.9)].iloc[0]
    assert point.implied_vol == pytest.approx(source["SPX 90% MONEYNESS - IMPLIED VOL 1 YR ."] / 100)
    assert point.spot == source["SPX 100% MONEYNESS - U/LYING PRICE"]
    assert report.set_aside == {"implausible_value": 1, "not_a_trading_day": 98}


def test_four_sites_agree_on_the_close(desk, market_data):
    closes = []
    for name in ("index", "layouts/yahoo", "layouts/stooq", "layouts/nasdaq"):
        desk.ingest(market_data / name / ("GSPC.csv" if name == "index" else ""))
        rows = desk.store.history.read(INDEX, "SPX", dt.date(2020, 3, 20), dt.date(2020, 3, 20)).to_pylist()
        assert name in rows[0]["source"]
        closes.append(rows[0]["close"])
    assert closes == pytest.approx([closes[0]] * 4, abs=0.01)
