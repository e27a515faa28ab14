"""The layouts in which long histories are sold, with invented numbers."""

import pytest

from pipeline.tables.inputs import INDEX
from tests.pipeline.ingest.samples import DAY
from tests.pipeline.ingest.test_layouts import PAIR, TERMS

CALLS = {
    "historicaloptiondata": "underlying,underlying_last, exchange,optionroot,optionext,type,expiration,"
    "quotedate,strike,last,bid,ask,volume,openinterest,impliedvol,delta,gamma,theta,vega,optionalias\n"
    "SPXW,3951.25,W,SPXW210416C03900000,,call,04/16/2021,03/15/2021,3900,99,101.5,103,7,60,0.2,0.6,0,-9,4,"
    "SPXW210416C03900000\n",
    "ivolatility": "\ufeffsymbol,exchange,company_name,date,stock_price_close,option_symbol,option_expiration,"
    "strike,call/put,style,ask,bid,mean_price,settlement,iv,volume,open_interest,stock_price_for_iv,"
    "forward_price,isinterpolated\r"
    "SPX,CBOE,S&P 500 Index (SPX),3/15/21,3951.25,SPXW  210416C03900000,4/16/21,3900,C,E,103,101.5,102.25,0,"
    "0.2,7,60,3950,3947,*\r",
}


@pytest.mark.parametrize("vendor", CALLS)
def test_a_call_and_its_spot(desk, vendor):
    desk.take(CALLS[vendor])
    assert desk.cells("date", "spot", "volume", "open_interest", *TERMS) == [(DAY, 3951.25, 7, 60, *PAIR[0])]


def test_closing_prices_with_no_bid_or_ask(desk):
    desk.take(
        "date,option_symbol,type,underlying_price,strike_price,market_price,rf_rate,dividend_yield\n"
        "2021-03-15,SPXW210416C03900000,call,3951.25,3900.0,99.5,0.01,0.02\n"
    )
    assert desk.cells("date", "spot", "strike", "last", "bid") == [(DAY, 3951.25, 3900, 99.5, None)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("S&P_500_03-15-2021.csv", "Date,Close/Last,Open,High,Low\n03/15/2021,3951.25,3940,3960,3930\n"),
        ("^spx_d.csv", "Date,Open,High,Low,Close,Volume\n2021-03-15,3940,3960,3930,3951.25,1000\n"),
    ],
    ids=["nasdaq", "stooq"],
)
def test_a_sites_bars(desk, name, text):
    desk.take(text, name)
    assert desk.cells("date", "open", "high", "low", "close", table=INDEX) == [
        (DAY, 3940, 3960, 3930, 3951.25)
    ]
