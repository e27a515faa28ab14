"""One name for one security, and histories that were stored under another spelling."""

import datetime as dt

import pytest

from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import canonical_name
from pipeline.errors import InputError
from pipeline.market.names import stored_name
from pipeline.settings import Settings
from pipeline.tables.inputs import INDEX, QUOTES

CHAIN = "date,symbol,bid,ask\n2024-03-05,BRKB240419C00400000,10,11\n"
NAMES = {
    "BRK.B": ("brk.b", "BRK-B", "BRK/B", "BRK B", "BRK/B US Equity", "brk-b.us"),
    "MRK": ("MRK US Equity", "mrk un equity", "MRK Equity", "MRK US"),
    "MRK GY": ("MRK GY Equity", "mrk gy equity"),
    "SPX LN": ("SPX LN Equity",),
    "DAX US": ("DAX US Equity", "DAX Equity"),
    "SPY": ("SPY US Equity",),
    "FTSE": ("UKX LN Index",),
    "7203 JT": ("7203 JT Equity",),
    "SAP.DE": ("sap.de",),
    "Acme Co": (),
}


@pytest.mark.parametrize("name", NAMES)
def test_spellings_of_one_security(name):
    assert {canonical_name(each) for each in (name, *NAMES[name])} == {name}


def closes(*rows):
    return "date,ticker,close\n" + "".join(
        f"2024-03-{day:02},{ticker},{close}\n" for day, ticker, close in rows
    )


def stored_closes(desk):
    return {
        name: desk.cells("close", table=INDEX, name=name) for name in desk.store.history.partitions(INDEX)
    }


def test_securities_that_share_a_ticker_stay_apart(desk):
    desk.take(closes((4, "SPX Index", 5078.65), (4, "MRK US Equity", 120)), "a.csv")
    desk.take(closes((4, "SPX LN Equity", 10300), (4, "MRK GY Equity", 121)), "b.csv")
    assert stored_closes(desk) == {"SPX": [5078.65], "SPX LN": [10300], "MRK": [120], "MRK GY": [121]}


def test_an_options_symbol_keeps_its_exchange(desk):
    assert desk.take(CHAIN.replace("BRKB240419C00400000", "MRK GY 04/19/24 C140 Equity")).underlyings == (
        "MRK GY",
    )


@pytest.mark.parametrize("flag", [None, "brk-b"])
def test_a_share_class_and_its_options_meet(desk, flag):
    prices = closes((5, "BRK/B", 400)) if flag is None else "date,close\n2024-03-05,400\n"
    report = desk.ingest(desk.write("a.csv", CHAIN), desk.write("b.csv", prices), underlying=flag)
    assert report.underlyings == ("BRK.B",)
    assert desk.cells("root", name="BRK.B") == ["BRKB"]


def test_prices_join_options_that_came_first_under_their_root(desk):
    desk.take(CHAIN, "a.csv")
    assert desk.take(closes((5, "BRK.B", 400)), "b.csv").underlyings == ("BRKB",)
    assert desk.take(CHAIN.replace("03-05", "03-06"), "c.csv", underlying="BRK.B").underlyings == ("BRKB",)
    assert desk.store.history.partitions(QUOTES) == [stored_name(desk.store, "brk.b")] == ["BRKB"]


def first_release_store(desk, name):
    day = dt.date(2024, 3, 4)
    row = {"date": day, "open": None, "high": None, "low": None, "close": 100.0, "source": "old.csv"}
    desk.store.create().history.replace_days(INDEX, name, INDEX.from_records([row]), [day])


@pytest.mark.parametrize(
    ("stored", "typed"),
    [("brk.b", "brk.b"), ("BRK-B", "BRK-B"), ("BRK-B", "BRK.B"), ("MRK", "MRK GY Equity"), ("MRK", "MRK US Equity"),
     ("7203 JT Equity", "7203 JT Equity")],
)  # fmt: skip
def test_an_old_name_is_found_and_takes_new_days(desk, stored, typed):
    first_release_store(desk, stored)
    assert stored_name(desk.store, typed) == stored
    for day in (5, 6):
        desk.take(closes((day, typed, 96 + day)), f"{day}.csv")
    assert stored_closes(desk) == {stored: [100, 101, 102]}
    assert stored_name(desk.store, typed) == stored_name(desk.store, stored) == stored


@pytest.mark.parametrize(
    ("rows", "settings"),
    [([(5, "MRK GY Equity", 150)], {}), ([(4, "MRK GY Equity", 110)], {}),
     ([(5, "MRK GY Equity", 101), (5, "MRK US Equity", 101)], {}),
     ([(5, "MRK GY Equity", 101)], {"markets": {"MRK GY": {"calendar": "XETR"}}})],
)  # fmt: skip
def test_an_old_ticker_does_not_take_another_companys_prices(desk, rows, settings):
    first_release_store(desk, "MRK")
    desk.take(closes(*rows), **settings)
    assert stored_closes(desk)["MRK GY"] == [rows[0][2]]
    assert (stored_closes(desk)["MRK"][0], stored_name(desk.store, "MRK GY Equity")) == (100, "MRK GY")


def test_settings_take_a_listing_out_of_the_history_that_it_joined(desk):
    first_release_store(desk, "MRK")
    for markets in ({}, {"MRK GY": {"calendar": "XETR"}}):
        desk.take(closes((5, "MRK GY Equity", 101)), markets=markets)
    assert stored_closes(desk) == {"MRK": [100], "MRK GY": [101]}


def test_the_us_company_is_refused_where_its_ticker_holds_another(desk):
    first_release_store(desk, "MRK")
    assert "MRK GY is filed under MRK" in desk.take(closes((5, "MRK GY Equity", 101)), "a.csv").notes[0]
    with pytest.raises(InputError, match="holds the history of MRK GY"):
        desk.take(closes((6, "MRK US Equity", 101)), "b.csv")


@pytest.mark.parametrize(
    ("key", "name", "applies"),
    [("brk-b", "BRK.B", True), ("SAP GY Equity", "SAP", True), ("SAP", "SAP GY", True), ("SAP GY", "SAP", False),
     ("SPX", "SPX LN", False), ("SPX LN Equity", "SPX", False)],
)  # fmt: skip
def test_which_settings_apply_to_a_name(key, name, applies):
    assert (market_for(name, Settings(markets={key: {"currency": "CHF"}})).currency == "CHF") == applies
