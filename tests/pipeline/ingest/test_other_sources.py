"""Exports of other vendors, brokers and sites, in their own layouts and with invented numbers."""

import datetime as dt
import json
import math

import pytest

from pipeline.errors import InputError
from pipeline.tables.inputs import INDEX, RATES, VOL_GRID
from tests.pipeline.ingest.samples import DAY, EXPIRY, as_workbook, chain, prices
from tests.pipeline.ingest.test_layouts import PAIR, TERMS, old_website, website

WEEK = [DAY + dt.timedelta(days=days) for days in range(5)]


def lines(*rows):
    return "\n".join(rows) + "\n"


CALLS = {
    "databento": "ts_recv,side,price,bid_px_00,ask_px_00,symbol\n"
    "2021-03-15T20:00:00.000000000Z,N,99,101.5,103,SPXW  210416C03900000",
    "thetadata": "symbol,expiration,strike,right,created,last_trade,close,bid,ask\n"
    "SPXW,2021-04-16,3900.000,CALL,2021-03-15T17:15:01.1,2021-03-15T15:01:02.5,99,101.5,103",
    "thetadata in thousandths": "root,expiration,strike,right,ms_of_day,bid,ask,date\n"
    "SPXW,20210416,3900000,C,57600000,101.5,103,20210315",
    "interactive brokers": "date,symbol,lastTradeDateOrContractMonth,strike,right,tradingClass,bid,ask\n"
    "2021-03-15,SPX,20210416,3900,C,SPXW,101.5,103",
    "bloomberg tickers": "Date,Ticker,PX_BID,PX_ASK\n2021-03-15,SPXW US 04/16/21 C3900 Index,101.5,103",
    "bloomberg fields": "date,ticker,opt_expire_dt,opt_strike_px,opt_put_call,px_last,px_bid,px_ask\n"
    "2021-03-15,SPXW,2021-04-16,3900,Call,99,101.5,103",
}


@pytest.mark.parametrize("source", CALLS)
def test_a_call_of_each_source(desk, source):
    desk.take(lines(CALLS[source]))
    assert desk.cells("date", "quote_hour", *TERMS) == [(DAY, None, *PAIR[0])]


def test_orats_gives_roots_and_the_index_level_rather_than_its_implied_price(desk):
    desk.take(
        lines(
            "ticker,cOpra,pOpra,stkPx,expirDate,strike,cBidPx,cAskPx,pBidPx,pAskPx,spot_px,trade_date",
            "SPX,SPXW210416C03900000,SPXW210416P03900000,3947,4/16/2021,3900,101.5,103,51.5,52.5,3951.25,3/15/2021",
            "ACME,ACME210416C00120000,ACME210416P00120000,123.5,4/16/2021,120,5,5.5,1,1.5,,3/15/2021",
        )
    )
    assert desk.cells(*TERMS) == PAIR
    assert set(desk.cells("spot", "american")) == {(3951.25, False)}
    assert set(desk.cells("spot", "american", name="ACME")) == {(123.5, True)}


def test_us_stocks_and_index_funds_are_american(desk):
    desk.take("date,act_symbol,expiration,strike,call_put,bid,ask\n2021-03-15,ACME,2021-04-16,120,Call,5,6\n")
    fund = website("March 15, 2021 at 5:10 PM EDT", "FUND").replace("S&P 500 INDEX", "Acme World Index Fund")
    desk.take(fund, "fund.csv")
    assert desk.cells("american", name="ACME") + desk.cells("american", name="FUND") == [True] * 3


@pytest.mark.parametrize("calls_first", [True, False])
def test_calls_facing_puts_are_told_apart_by_their_prices(desk, calls_first):
    rows = [("101.5,103", "3900", "51.5,52.5"), ("41.5,43", "4000", "91.5,92.5")]
    body = [",".join(row if calls_first else row[::-1]) for row in rows]
    desk.take(lines("SPX", "Date:,2021-03-15", "Expiry:,2021-04-16", "Bid,Ask,Strike,Bid,Ask", *body))
    assert desk.cells("date", *TERMS[1:])[:2] == [(DAY, *row[1:]) for row in PAIR]


def test_nse_website_chain_has_its_expiry_in_its_name(desk):
    text = lines(
        "CALLS,,PUTS",
        ",OI,LTP,BID QTY,BID,ASK,STRIKE,BID,ASK,ASK QTY,LTP,OI,",
        ',-,-,75,"1,001.00","1,005.50","14,000.00",3.20,3.25,"5,330",3.20,"17,100",',
        ',40,150.00,75,149.00,151.00,"15,000.00",200.00,202.00,75,201.00,50,',
    )
    report = desk.take(text, "option-chain-ED-NIFTY-25-Mar-2021 (1).csv", date=DAY)
    assert desk.cells("expiry", "strike", "right", "bid", "open_interest", name="NIFTY")[:2] == [
        (dt.date(2021, 3, 25), 14000, "C", 1001, None),
        (dt.date(2021, 3, 25), 14000, "P", 3.2, 17100),
    ]
    assert "expiry, 25-Mar-2021, is taken from the file's name" in report.notes[0]


def test_nse_json_nests_a_call_and_a_put(desk):
    sides = {
        side: {"underlying": "NIFTY", "bidprice": bid, "askPrice": bid + 2, "underlyingValue": 14950.5}
        for side, bid in (("PE", 200), ("CE", 150))
    }
    data = [{"strikePrice": 15000, "expiryDate": "25-Mar-2021", **sides}]
    records = {"data": data, "timestamp": "15-Mar-2021 15:30:00", "underlyingValue": 14950.5}
    desk.take(json.dumps({"records": records, "filtered": {"data": data}}))
    stored = desk.cells("date", "right", "bid", "spot", name="NIFTY")
    assert stored == [(DAY, "C", 150, 14950.5), (DAY, "P", 200, 14950.5)]


def test_nse_contract_history_keeps_only_closes_that_traded(desk):
    report = desk.take(
        lines(
            "Symbol,Date,Expiry,Option type,Strike Price,Close Price,Last Price,No. of contracts",
            "NIFTY,15-Mar-2021,25-Mar-2021,CE,15000,110,111,500",
            "NIFTY,15-Mar-2021,25-Mar-2021,CE,11000,2110,-,-",
        )
    )
    assert (desk.cells("last", name="NIFTY"), report.set_aside) == ([110], {"not_traded": 1})


def test_sheets_of_calls_and_of_puts(desk):
    header = ["expiry", "strike", "bid", "ask"]
    book = as_workbook(Calls=[header, [EXPIRY, 3900, 101.5, 103]], Puts=[header, [EXPIRY, 3900, 51.5, 52.5]])
    desk.ingest(desk.write("calls and puts.xlsx", book), underlying="SPX", date=DAY)
    assert desk.cells(*TERMS[1:]) == [row[1:] for row in PAIR]


@pytest.mark.parametrize("label", ["Time", "trade_date"])
def test_the_days_of_last_trades_are_not_quote_dates(desk, label):
    trades = ["03/15/21", "03/11/21", "03/15/21", "N/A", "03/15/21"]
    rows = [f"{3900 + 5 * index},101,103,Call,{trade}" for index, trade in enumerate(trades)]
    text, name = lines(f"Strike,Bid,Ask,Type,{label}", *rows), "spx-options-exp-2021-04-16-monthly.csv"
    with pytest.raises(InputError, match="--date 2021-03-15"):
        desk.take(text, name)
    desk.take(text, name, date=DAY)
    assert desk.cells("date", "expiry") == [(DAY, EXPIRY)] * 5


def test_barcharts_time_is_never_the_quote_date(desk):
    text = "Strike,Bid,Ask,Open Int,OI Chg,Type,Time\n120,5,6,70,unch,Call,03/11/21\n"
    desk.take(
        text, "acme-options-exp-2021-04-16.csv", underlying="ACME", date=DAY, ingest={"date_order": "mdy"}
    )
    assert desk.cells("date", "american", name="ACME") == [(DAY, True)]


def test_tradiers_trade_date_is_never_the_quote_date(desk):
    thursday, monday = 1615492800000, 1615838400000
    option = {"symbol": "SPXW210416C03900000", "bid": 101.5, "ask": 103, "trade_date": thursday}
    text = json.dumps({"options": {"option": [option | {"bid_date": monday, "ask_date": monday}]}})
    with pytest.raises(InputError, match="does not say which day"):
        desk.take(text, "chain.json")
    desk.take(text, "chain.json", date=DAY)
    assert desk.cells("date", *TERMS) == [(DAY, *PAIR[0])]


def test_one_option_of_each_of_many_tickers_is_not_one_underlyings_chain(desk):
    tickers = "AA AAL AAON AAP AAPL AB ABBV ABC ABNB ABT ACGL ACN".split()  # noqa: SIM905
    rows = [f"2021-03-15,{ticker},2021-04-16,{100 + row},C,5,6" for row, ticker in enumerate(tickers)]
    report = desk.take(lines("date,symbol,expiry,strike,type,bid,ask", *rows), underlying="SPX")
    assert sorted(report.underlyings) == tickers


def test_a_shuffled_history_keeps_its_trade_dates(desk):
    rows = [
        f"2021-03-{day},2021-04-16,{3900 + row},C,1,2" for row, day in enumerate((15, 16, 15, 17, 15, 16))
    ]
    desk.take(lines("trade_date,expiry,strike,type,bid,ask", *rows), underlying="SPX", date=DAY)
    assert set(desk.cells("date")) == set(WEEK[:3])


def test_an_expiry_in_utc_falls_on_its_exchanges_date(desk):
    desk.take(
        "date,expiry,strike,type,bid,ask\n2021-03-15,2021-03-24T18:30:00Z,15000,C,1,2\n", underlying="NIFTY"
    )
    assert desk.cells("expiry", name="NIFTY") == [dt.date(2021, 3, 25)]


@pytest.mark.parametrize("later", [[], ["1,20100615,SPX 100717C1005000,20100717,C,1005000,20.5,22,0"] * 5])
def test_optionmetrics_symbols_from_before_2010_and_special_settlement(desk, later):
    rows = [f"1,200912{day},SXB.AA,20100116,C,1005000,20.5,22,{int(day == 16)}" for day in (14, 15, 16)]
    header = "secid,date,symbol,exdate,cp_flag,strike_price,best_bid,best_offer,ss_flag"
    report = desk.take(lines(header, *rows, *later), underlying="SPX")
    assert [date.day for date in desk.cells("date") if date.year == 2009] == [14, 15]
    assert (report.underlyings, report.set_aside["adjusted_contract"]) == (("SPX",), 1)


def ten_calls(header, row):
    return lines(header, *(row.format(strike) for strike in range(3900, 4000, 10)))


MISREADABLE = {
    "before 2010": old_website("SPX (S&P 500 INDEX),123.10,+1.2,", ("SPX", "-E", 4.1)).replace(
        "SPX2116D120", "SXB DT"
    ),
    "no column for bid or ask": "expiry,strike,type,last,top_bid,top_ask\n2021-04-16,3900,C,99,101.5,103\n",
    "layout is not recognised": "date,ex_day,strike_level,px_last\n2021-03-15,2021-04-16,3900,99\n",
    "'date' holds the expiry": "contractSymbol,lastTradeDate,bid,ask,date\n"
    "SPXW210416C03900000,2021-03-15 19:37:33+00:00,101.5,103,2021-04-16\n",
    'several days.*date = "Taken On"': lines(
        "Taken On,expiry,strike,type,bid,ask", *(f"{day},2021-04-16,3900,C,{day.day},20" for day in WEEK)
    ),
    "strikes or prices seem to be scaled": ten_calls("expiry,strike,type,bid,ask", "2021-04-16,{}000,C,1,2"),
    "scaled up": ten_calls("expiry,strike,type,bid,ask", "2021-04-16,{},C,1000000000,2000000000"),
    "real yields": 'Date,"5 YR","7 YR","10 YR","20 YR","30 YR"\n03/15/2021,1.55,1.8,2.0,2.2,2.35\n',
    "a strike or a distance": "Tenor,350,400,450\n1M,26,17,14\n",
    "each week": lines("Date,Close", *(f"{DAY + dt.timedelta(weeks=week)},3950" for week in range(9))),
    "or month": lines("Date,SP500", *(f"2021-{month:02}-01,3950" for month in range(1, 13))),
}


@pytest.mark.parametrize("message", MISREADABLE)
def test_what_would_be_misread_is_refused(desk, message):
    with pytest.raises(InputError, match=message):
        desk.take(MISREADABLE[message], underlying="SPX", date=DAY)


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("SPX_2021-03-15.csv", "--date 2021-03-15 if"), ("20210315.csv", "--date 2021-03-15 if"),
     ("2021-03-15_2021-04-16.csv", "--date, such as")],
)  # fmt: skip
def test_one_date_in_a_files_name_is_suggested(desk, name, remedy):
    with pytest.raises(InputError, match=remedy):
        desk.take([[row[0], *row[2:]] for row in chain()], name)


@pytest.mark.parametrize(
    "name",
    [
        "FTSE 250 Historical Data.csv",
        "NIFTY NEXT 50.csv",
        "hist_india_vix.csv",
        "S&P 500 Futures.csv",
        "^IRX.csv",
    ],
)
def test_a_relatives_prices_are_not_stored_as_the_index(desk, name):
    for flag in (None, "DAX"):
        with pytest.raises(InputError, match="probably not of a built-in underlying"):
            desk.take(prices(), name, underlying=flag)
    assert desk.take(prices(), name, underlying="OTHER").underlyings == ("OTHER",)


@pytest.mark.parametrize(
    ("name", "underlying"),
    [("FTSE 100 Historical Data.csv", "FTSE"), ("nifty_2021.csv", "NIFTY"), ("ftse.csv", "FTSE"),
     ("NIFTY FINANCIAL SERVICES.csv", "FINNIFTY"), ("CBOE Volatility Index Historical Data.csv", "VIX")],
)  # fmt: skip
def test_an_indexs_own_name_still_counts(desk, name, underlying):
    assert desk.take(prices(), name, underlying="SPX").underlyings == (underlying,)


HISTORIES = {
    "ticker above fields": (",SX5E Index,\nDates,PX_OPEN,PX_LAST", "{},3840,3829.5"),
    "tickers above fields": (",SPX Index,SX5E Index\nDates,PX_LAST,PX_LAST", "{},3950,3829.5"),
    "own dates": ("SPX Index,,,SX5E Index\nDate,PX_LAST,,Date,PX_LAST", "2021-03-12,3950,,{},3829.5"),
    "tickers below fields": ("Date,Close,Open\n,^STOXX50E,^STOXX50E", "{},3829.5,3840"),
    "tickers after fields": ("Date,Open_^STOXX50E,Close_^STOXX50E", "{},3840,3829.5"),
    "title": (".STOXX50E\nExchange Date,Close", "{},3829.5"),
    "datastream": ("Name,EURO STOXX 50 - PRICE INDEX\nCode,DJES50I(PI)", "{},3829.5"),
    "index column": ("Index,Date,Close", "STOXX50E,{},3829.5"),
    "numbered": ("ticker,date,1. open,4. close", "SX5E,{},3840,3829.5"),
    "crsp": ("Ticker,DlyCalDt,DlyClose", "SX5E,{},3829.5"),
    "barchart": ("Symbol,Time,Open,Latest", "SX5E,{},3840,3829.5"),
}


@pytest.mark.parametrize("source", HISTORIES)
def test_prices_that_name_their_underlying_outrank_the_flag(desk, source):
    header, row = HISTORIES[source]
    desk.take(lines(header, *map(row.format, WEEK)), underlying="SPX")
    assert desk.cells("date", "close", table=INDEX, name="SX5E") == [(day, 3829.5) for day in WEEK]


@pytest.mark.parametrize(
    "text",
    [
        lines("SX5E", "Date:,2021-03-15", ",90%,100%", "3M,25.5,20"),
        lines("SX5E", "As of:,2021-03-15", "Strike,3M", "90%,25.5", "100%,20"),
        lines("ticker,date,T,moneyness,iv", "SX5E,2021-03-15,0.25,0.9,25.5", "SX5E,2021-03-15,0.25,1,20"),
        lines(
            ",SX5E Index",
            "Dates,PX_LAST,3MTH_IMPVOL_90.0%MNY_DF,3MTH_IMPVOL_100.0%MNY_DF",
            *(f"{day},3829.5,25.5,20" for day in WEEK),
        ),
    ],
)
def test_grids_under_titles_outrank_the_flags(desk, text):
    desk.take(text, underlying="SPX", date=EXPIRY)
    points = desk.cells("date", "tenor", "moneyness", "implied_vol", table=VOL_GRID, name="SX5E")
    assert points[:2] == [(DAY, "3M", 0.9, 0.255), (DAY, "3M", 1, 0.2)]


ECB = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM."


@pytest.mark.parametrize(
    ("text", "currency", "maturity", "growth"),
    [
        ("Date,2 Mo,6 Mo,1 Yr\n03/15/2021,,0.06,\n", "USD", 0.5, 1.0003),
        ("Date,13 WEEKS BANK DISCOUNT,13 WEEKS COUPON EQUIVALENT\n03/15/2021,3.6,3.7\n", "USD", 91 / 365, 1 / 0.9909),
        ("Unit:,Percent\nTime Period,RIFLGFCY01_N.B\n2021-03-12,ND\n2021-03-15,0.08\n", "USD", 1, 1.0004**2),
        ("Effective Date,Rate Type,Rate (%)\n03/15/2021,SOFR,3.6\n03/15/2021,TGCR,3.5\n", "USD", 1 / 365, 1.0001),
        (f"KEY,TIME_PERIOD,OBS_VALUE\n{ECB}IF_1Y,20210315,1\n{ECB}SR_1Y6M,20210315,2\n", "EUR", 1.5, math.exp(0.03)),
        (f"DATE,TIME PERIOD,Spot rate ({ECB}SR_1Y)\n2021-03-15,15 Mar 2021,-0.2\n", "EUR", 1, math.exp(-0.002)),
        ("Date,Euribor 12M\n2021-03-15,3.6\n", "EUR", 1, 1.0365),
        ("currency,tenor,rate\nGBP,O/N,3.65\n", "GBP", 1 / 365, math.exp(0.0001)),
    ],
)  # fmt: skip
def test_published_rates_compound_to_what_their_quote_pays(desk, text, currency, maturity, growth):
    desk.take(text, date=DAY)
    ((date, stored_maturity, rate),) = desk.cells("date", "maturity", "rate", table=RATES, name=currency)
    assert (date, stored_maturity) == (DAY, pytest.approx(maturity))
    assert math.exp(rate * maturity) == pytest.approx(growth, rel=1e-12)


def test_prices_beside_rates_are_reported_as_unread(desk):
    assert "give SP500 in a file" in desk.take("DATE,SP500,DGS1\n2021-03-15,3950.5,0.08\n").notes[0]
