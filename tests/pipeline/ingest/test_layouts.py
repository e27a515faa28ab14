"""Each vendor's layout, with invented numbers."""

import datetime as dt
import json
import math

import pytest

from pipeline.errors import InputError
from pipeline.tables.inputs import INDEX, RATES, VOL_GRID
from tests.pipeline.ingest.samples import DAY, EXPIRY, as_text, as_workbook, chain, prices

TERMS = ("root", "expiry", "strike", "right", "bid", "ask")
PAIR = [("SPXW", EXPIRY, 3900.0, "C", 101.5, 103.0), ("SPXW", EXPIRY, 3900.0, "P", 51.5, 52.5)]
SIDE = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest"


def website(stamp, root="SPXW"):
    return (
        "\nS&P 500 INDEX,Last: 3951.25,Change:  4.5\n"
        f'"Date: {stamp}",Bid: 3900.1,Ask: 3990.2,Size: 1*1,Volume: 0\n'
        f"Expiration Date,Calls,{SIDE},Strike,Puts,{SIDE}\n"
        f"Fri Apr 16 2021,{root}210416C03900000,99,0,101.5,103,7,0.2,0.6,0,70,3900.00,"
        f"{root}210416P03900000,0,0,51.5,52.5,9,0.2,-0.4,0,90\n"
    )


def old_website(title, *symbols):
    side = "Last Sale,Net,Bid,Ask,Vol,Open Int"
    rows = [
        f"21 Apr 120.00 ({root}2116D120{venue}),0.0,0.0,{bid},4.5,0,0,"
        f"21 Apr 120.00 ({root}2116P120{venue}),0.0,0.0,1.1,1.2,0,0,"
        for root, venue, bid in symbols
    ]
    return "\n".join([title, "Mar 15 2021 @ 14:30 ET,", f"Calls,{side},Puts,{side},", *rows, ""])


def test_cboe_website_table(desk):
    assert desk.take(website("March 15, 2021 at 5:10 PM EDT")).layout == "cboe_web"
    assert desk.cells(*TERMS) == PAIR
    assert desk.cells("last", "volume", "open_interest", "spot") == [
        (99.0, 7, 70, 3951.25),
        (None, 9, 90, 3951.25),
    ]


def test_cboe_website_table_with_its_columns_reversed(desk):
    lines = website("March 15, 2021 at 5:10 PM EDT").splitlines()
    desk.take("\n".join(lines[:3] + [",".join(line.split(",")[::-1]) for line in lines[3:]]))
    assert desk.cells(*TERMS) == PAIR


@pytest.mark.parametrize(
    ("stamp", "root", "day", "hour"),
    [
        ("March 15, 2021 at 2:30 PM EDT", "SPXW", 15, 14.5),
        ("15. März 2021 um 19:30 GMT+1", "SPXW", 15, 14.5),
        ("March 15, 2021 at 9:00 PM EDT", "SPXW", 15, None),
        ("14 March 2021 at 11:00 GMT-4", "SPXW", 12, None),
        ("March 15, 2021 at 1:30 AM EDT", "SPXW", 12, None),
        ("March 15, 2021 at 4:30 AM EDT", "SPXW", 15, 4.5),
        ("March 15, 2021 at 4:30 AM EDT", "RUTW", 12, None),
    ],
)
def test_the_download_stamp_gives_the_session_of_the_quotes(desk, stamp, root, day, hour):
    desk.take(website(stamp, root), underlying="NDX", date=EXPIRY)
    assert set(desk.cells("date", "quote_hour", name=root[:3])) == {(dt.date(2021, 3, day), hour)}


@pytest.mark.parametrize(("header", "days"), [("timestamp", [12] * 6), ("quote_datetime", [])])
def test_a_desks_own_weekend_stamp_means_fridays_close_but_a_quote_date_does_not(desk, header, days):
    rows = chain("2021-03-13 10:30:00")
    desk.take([["underlying", header, *rows[0][2:]], *rows[1:]])
    assert [date.day for date in desk.cells("date")] == days


def test_two_downloads_pasted_into_one_file_are_refused(desk):
    with pytest.raises(InputError, match="a second table starts here"):
        desk.take(website("March 15, 2021 at 5:10 PM EDT") + website("March 16, 2021 at 5:10 PM EDT"))


def test_old_cboe_stock_table_keeps_the_best_of_all_exchanges(desk):
    text = old_website(
        "ACME (ACME INC),123.10,-0.03,", ("ACME", "-E", 4.1), ("ACME", "", 4.3), ("ACME7", "", 4.0)
    )
    assert desk.take(text).set_aside == {"adjusted_contract": 1, "single_exchange": 1}
    assert desk.cells(*TERMS, "american", name="ACME")[0] == ("ACME", EXPIRY, 120.0, "C", 4.3, 4.5, True)
    assert "assumed_calendar" in desk.findings("ACME")


def test_old_cboe_index_table_has_only_cboes_quotes_even_above_a_totals_row(desk):
    desk.take(
        old_website("SPX (S&P 500 INDEX),123.10,+1.2,", ("SPX", "-E", 4.1)) + "Total" + ",1" * 13 + "\n"
    )
    assert desk.cells("right", "bid", "american") == [("C", 4.1, False), ("P", 1.1, False)]


def test_cboe_json_is_stamped_in_utc(desk):
    options = [
        {"option": f"SPXW210416{right}03900000", "bid": bid, "ask": ask} for *_, right, bid, ask in PAIR
    ]
    data = {
        "options": options,
        "symbol": "^SPX",
        "security_type": "index",
        "current_price": 3951.25,
        "bid": 0.0,
    }
    desk.take(json.dumps({"timestamp": "2021-03-16 02:10:00", "data": data, "symbol": "_SPX"}))
    assert desk.cells(*TERMS) == PAIR
    assert set(desk.cells("date", "quote_hour", "spot")) == {(DAY, None, 3951.25)}


@pytest.mark.parametrize(
    ("close", "expected"), [("7,8,3950,3952", (7, 8, 3951, None)), ("0,0,0,0", (5, 6, 3941, 15.75))]
)
def test_datashop_takes_one_snapshot(desk, close, expected):
    names = [
        f"{name}_{when}"
        for when in ("1545", "eod")
        for name in ("bid", "ask", "underlying_bid", "underlying_ask")
    ]
    desk.take(
        f"underlying_symbol,quote_date,root,expiration,strike,option_type,{','.join(names)}\n"
        f"^SPX,2021-03-15,SPXW,2021-04-16,4200.000,c,5,6,3940,3942,{close}\n"
    )
    assert desk.cells("bid", "ask", "spot", "quote_hour") == [expected]


@pytest.mark.parametrize("strike", ["3905000", "3 905 000", "3905"])
def test_optionmetrics_strikes_and_settlement_flag(desk, strike):
    desk.take(
        "secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,am_settlement\n"
        f"1,20210315,20210416,C,{strike},101.5,103,1\n1,20210315,16APR2021,C,{strike},102.5,104,0\n",
        underlying="^GSPC",
    )
    assert desk.cells("root", "strike", "bid") == [("SPX", 3905.0, 101.5), ("SPXW", 3905.0, 102.5)]


def test_optionmetrics_with_several_unnamed_securities_is_refused(desk):
    rows = "".join(f"{secid},20210315,20210416,C,{secid}00000,1.5,2\n" for secid in (3, 39))
    with pytest.raises(InputError, match="several securities"):
        desk.take("secid,date,exdate,cp_flag,strike_price,best_bid,best_offer\n" + rows, underlying="SPX")


def test_symbols_from_before_2010_are_neither_roots_nor_underlyings(desk):
    rows = chain(strikes=range(3000, 3120, 10))
    symbols = ["symbol", *(f"SXB{chr(65 + index)}A" for index in range(24))]
    desk.take([[symbol, *row[1:]] for symbol, row in zip(symbols, rows, strict=True)], underlying="SPX")
    assert desk.cells("root") == ["SPX"] * 24


def test_a_symbol_corrects_a_last_trading_day_and_exposes_a_wrong_row(desk):
    report = desk.take(
        "date,option_symbol,option_expiration,strike,call/put,ask,bid\n"
        "3/15/21,SPX   210416C03900000,4/15/21,3900,C,103,101.5\n"
        "3/15/21,SPX   210416P03900000,4/15/21,3950,P,52.5,51.5\n"
    )
    assert desk.cells(*TERMS) == [("SPX", EXPIRY, 3900.0, "C", 101.5, 103.0)]
    assert report.set_aside == {"contradictory_terms": 1}


def test_optionsdx_has_calls_beside_puts(desk):
    desk.take(
        "[QUOTE_READTIME], [UNDERLYING_LAST], [EXPIRE_DATE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]\n"
        "2021-03-15 16:00, 395.1, 2021-04-16, 10.1, 10.3, 390.000000, 5.1, 5.2\n",
        name="spy_eod_202103.txt",
    )
    assert desk.cells("right", "bid", "american", name="SPY") == [("C", 10.1, True), ("P", 5.1, True)]


def test_yfinance_needs_a_date_and_suggests_one(desk):
    text = ",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask\n0,SPXW210416C03900000,2021-03-15 19:37:33+00:00,3900.0,99,101.5,103\n"  # noqa: E501
    with pytest.raises(InputError, match="--date 2021-03-15"):
        desk.take(text)
    with pytest.raises(InputError, match="a trade of 2021-03-15, after --date"):
        desk.take(text, date="2021-03-01")
    with pytest.raises(InputError, match=r"did not trade on --date 2021-03-20.*2021-03-19"):
        desk.take(text, date="2021-03-20")
    desk.take(text, date=DAY)
    assert desk.cells(*TERMS) == PAIR[:1]


@pytest.mark.parametrize(
    ("header", "date", "future"),
    [
        ("TckrSymb,XpryDt,StrkPric,OptnTp,ClsPric,LastPric,SttlmPric,TtlTradgVol,TradDt", "2021-03-{}", ","),
        (
            "SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,OPEN,SETTLE_PR,CONTRACTS,TIMESTAMP",
            "{}-MAR-2021",
            "0,XX",
        ),
    ],
)
def test_nse_bhavcopy_keeps_traded_options_of_known_markets(desk, header, date, future):
    day, expiry = date.format(15), date.format(25)
    rows = [("NIFTY", "15000,CE", 40), ("NIFTY", "16000,CE", 0), ("NIFTY", future, 9), ("ACME", "900,PE", 5)]
    text = (
        header
        + "\n"
        + "".join(f"{name},{expiry},{terms},150.5,1,2,{volume},{day}\n" for name, terms, volume in rows)
    )
    assert desk.take(text).set_aside == {"not_an_option": 1, "not_traded": 1, "unknown_market": 1}
    assert desk.cells("strike", "last", "bid", name="NIFTY") == [(15000.0, 150.5, None)]
    assert desk.take(text, markets={"ACME": {"calendar": "XBOM"}}).underlyings == ("ACME", "NIFTY")


def test_a_mapping_names_unusual_columns(desk):
    rows = chain()
    rows[0] = [{"strike": "Kurs X", "bid": "B"}.get(name, name) for name in rows[0]]
    with pytest.raises(InputError, match=r"no column for strike or bid.*\[ingest.columns\]"):
        desk.take(rows)
    report = desk.take(rows, ingest={"columns": {"strike": "kurs x", "bid": "B"}})
    assert (report.columns["strike"], report.rows_kept) == ("Kurs X", 6)


def test_nested_json_passes_its_values_down(desk):
    quote = {"strike": 3900, "bid": 101.5, "ask": 103}
    document = {
        "symbol": "SPX",
        "date": "2021-03-15",
        "expiries": [{"expiry": "2021-04-16", "calls": [quote], "puts": [quote]}],
    }
    desk.take(json.dumps(document))
    assert desk.cells("date", "expiry", "right") == [(DAY, EXPIRY, "C"), (DAY, EXPIRY, "P")]


GRIDS = {
    "long": "date,tenor,moneyness,implied_vol,spot\n{0},1M,0.9,0.255,4000\n{0},1M,1.0,0.2,4000\n"
    "{0},12M,0.9,0.24,4000\n{0},12M,1,0.21,4000\n",
    "long with strikes": "date,maturity,strike,iv,spot\n{0},0.0833,3600,25.5,4000\n{0},0.0833,4000,20,4000\n"
    "{0},1,3600,24,4000\n{0},1,4000,21,4000\n",
    "wide": "date,spot,iv_1m_90,iv_1m_atm,iv_1y_90,iv_1y_atm\n{0},4000,25.5%,20%,24%,21%\n",
    "bloomberg": "Dates,PX_LAST,1MTH_IMPVOL_90.0%MNY_DF,1MTH_IMPVOL_100.0%MNY_DF,12MTH_IMPVOL_90.0%MNY_DF,"
    "12MTH_IMPVOL_100.0%MNY_DF\n{0},4000,25.5,20,24,21\n",
    "two header rows": ",Spot,1M,,1Y,\nDate,,90%,100%,90%,100%\n{0},4000,25.5,20,24,21\n",
    "tenor rows": "date,spot,tenor,90%,100%\n{0},4000,1M,25.5,20\n{0},4000,1Y,24,21\n",
    "moneyness rows": "date,spot,moneyness,1M,1Y\n{0},4000,90,25.5,24\n{0},4000,100,20,21\n",
}
POINTS = [("1M", 0.9, 0.255, 4000), ("1M", 1, 0.2, 4000), ("1Y", 0.9, 0.24, 4000), ("1Y", 1, 0.21, 4000)]


@pytest.mark.parametrize("shape", GRIDS)
def test_vol_grids_of_every_shape(desk, shape):
    desk.take(GRIDS[shape].format(DAY), underlying="SPX")
    assert desk.cells("tenor", "moneyness", "implied_vol", "spot", table=VOL_GRID) == POINTS


@pytest.mark.parametrize("dash", ["-", ""])
def test_datastream_grid_names_its_underlying_and_takes_the_spot_at_100(desk, dash):
    fields = ("U/LYING PRICE", "IMPLIED VOL 1 MTH.", "IMPLIED VOL 1 YR .")
    header = ["Dates", *(f"SPX {level}% MONEYNESS {dash} {field}" for level in (90, 100) for field in fields)]
    values = [3600, 25.5, 24, 4000, 20, 21]
    report = desk.take(
        as_workbook(Sheet=[header, [DAY, *values], [dt.date(2021, 4, 2), *values]]), underlying="NDX"
    )
    assert desk.cells("tenor", "moneyness", "implied_vol", "spot", table=VOL_GRID) == POINTS
    assert report.set_aside == {"not_a_trading_day": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,tenor,10,25,50,75\n2021-03-15,1M,25,22,20,19\n", "looks like a delta"),
        ("date,tenor,moneyness,iv\n2021-03-15,1M,-0.1,25\n2021-03-15,1M,0.1,18\n", "a logarithm"),
        ("date,tenor,moneyness,iv\n2021-03-15,3,100,25\n", "days, months or years"),
        ("date,bid 1M 90%,ask 1M 90%,bid 1M 100%\n2021-03-15,24,25,20\n", "give the same point"),
        ("date,1M,3M,6M\n2021-03-15,19.5,21,22\n", "If they are vols"),
    ],
)
def test_grids_that_could_be_misread_are_refused(desk, text, message):
    with pytest.raises(InputError, match=message):
        desk.take(text, underlying="SPX", ingest={"currency": "USD"})


def test_yahoo_prices_of_two_tickers(desk):
    desk.take(
        "Price,Close,Close,Open,Open\nTicker,^GSPC,^VIX,^GSPC,^VIX\nDate,,,,\n2021-03-15,3950.5,20.5,3940,21\n"
    )
    assert desk.cells("open", "close", table=INDEX) == [(3940, 3950.5)]
    assert desk.cells("open", "close", table=INDEX, name="VIX") == [(21, 20.5)]


@pytest.mark.parametrize(
    ("name", "underlying"),
    [("^spx_d.csv", "SPX"), ("S&P 500 Historical Data.csv", "SPX"), ("NIFTY BANK-2021.csv", "BANKNIFTY"),
     ("%5EGDAXI.csv", "DAX"), ("vix-daily.csv", "VIX"), ("history.csv", "SPX")],
)  # fmt: skip
def test_a_files_name_can_state_its_underlying(desk, name, underlying):
    assert desk.take(prices(), name, underlying="SPX").underlyings == (underlying,)


def test_prices_of_no_stated_underlying_need_the_flag(desk):
    with pytest.raises(InputError, match="--underlying"):
        desk.take(prices())


def test_a_skew_history_is_not_stored_under_the_flag(desk):
    assert desk.take("DATE,SKEW\n03/15/2021,140.5\n", underlying="SPX").underlyings == ("SKEW",)


def test_an_unnamed_vol_index_is_not_stored_as_spx(desk):
    rows = [[DAY + dt.timedelta(weeks=week), 20 + 2 * (week % 2)] for week in range(30)]
    with pytest.raises(InputError, match="looks like a volatility index"):
        desk.take([["Date", "Close"], *rows], underlying="SPX")


@pytest.mark.parametrize("stored_first", [False, True])
def test_unnamed_prices_far_from_the_chains_spot_are_refused(desk, stored_first):
    files = [desk.write("chain.csv", chain()), desk.write("history.csv", prices(level=130.0))]
    if stored_first:
        desk.ingest(files.pop(0))
    with pytest.raises(InputError, match=r"history.csv.*has SPX at 3951.25"):
        desk.ingest(*files, underlying="SPX")


def test_intraday_bars_are_refused(desk):
    rows = [[f"2021-03-15 10:{minute:02}", 3950.5 + minute] for minute in range(10)]
    with pytest.raises(InputError, match="several prices for most days"):
        desk.take([["Datetime", "Close"], *rows], underlying="SPX")


@pytest.mark.parametrize(
    ("text", "maturity", "growth"),
    [
        ("observation_date,DGS1\n2021-03-12,\n2021-03-15,4.00\n", 1.0, 1.02**2),
        ("DATE,DTB3\n2021-03-12,.\n2021-03-15,3.60\n", 91 / 365, 1 / (1 - 0.036 * 91 / 360)),
        ("DATE,SOFR\n2021-03-15,3.60\n", 1 / 365, 1.0001),
        ("Date,2 mo,6 mo,30 yr\n03/15/21,N/A ,4.00,N/A \n", 0.5, 1.02),
        ("30 yr,6 mo,2 mo,Date\nN/A ,4.00,N/A ,03/15/21\n", 0.5, 1.02),
        ("date,days,rate\n20210315,73,2.5\n", 0.2, math.exp(0.005)),
        ("Date,USD 6M\n2021-03-15,2.5\n", 0.5, math.exp(0.0125)),
    ],
)
def test_rates_compound_to_what_their_quote_pays(desk, text, maturity, growth):
    desk.take(text)
    ((date, stored_maturity, rate),) = desk.cells("date", "maturity", "rate", table=RATES, name="USD")
    assert (date, stored_maturity) == (DAY, pytest.approx(maturity))
    assert math.exp(rate * maturity) == pytest.approx(growth, rel=1e-12)


def test_rates_of_no_stated_currency_need_the_flag(desk):
    with pytest.raises(InputError, match="--currency"):
        desk.take(as_text([["Date", "3M", "1Y"], [DAY, 2.5, 2.75]]))
