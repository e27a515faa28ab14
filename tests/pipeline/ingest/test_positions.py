"""Positions files: the plain layout, symbols and brokers' exports, and what replaces what."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.ingest import ingest
from pipeline.settings import Settings
from pipeline.tables.inputs import QUOTES
from pipeline.tables.positions import POSITIONS

HEADER = "date,book,underlying,expiry,strike,right,quantity,multiplier\n"
DAY, MARCH = dt.date(2024, 1, 5), dt.date(2024, 3, 15)
# What every layout below holds: underlying, root, instrument, expiry, strike, right, quantity and multiplier.
PUT = ("SPX", "SPXW", "option", MARCH, 4500.0, "P", -1200.0, 100.0)
CALL = ("BRK.B", "BRKB", "option", MARCH, 372.5, "C", 3.0, 100.0)
FUTURE = ("SPX", "ES", "future", MARCH, None, None, -2.0, 50.0)

ACTIVITY = (
    """Statement,Header,Field Name,Field Value
Statement,Data,Title,Activity Statement
Statement,Data,Period,"January 2, 2024 - January 5, 2024"
Account Information,Header,Field Name,Field Value
Account Information,Data,Account,U111
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity,Current Price
"""
    + "Mark-to-Market Performance Summary,Data,Stocks,XYZ,5,5,10\n" * 120
    + """Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,Close Price
Open Positions,Data,Summary,Stocks,USD,BRK B,10,1,350,365
Open Positions,Data,Lot,Stocks,USD,BRK B,10,1,350,365
Open Positions,Total,,Stocks,USD,,,,,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,Close Price
Open Positions,Data,Summary,Equity and Index Options,USD,SPX 15MAR24 4500 P,"-1,200",100,31.2,30
Open Positions,Data,Summary,Equity and Index Options,USD,BRK B 15MAR24 372.5 C,3,100,5.5,6
Open Positions,Data,Summary,Futures,USD,ESH4,-2,50,4750,4734.75
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price
Trades,Data,Order,Stocks,USD,XYZ,"2024-01-03, 10:00:00",5,10
Financial Instrument Information,Header,Asset Category,Symbol,Description,Expiry
Financial Instrument Information,Data,Equity and Index Options,SPXW  240315P04500000,SPX 15MAR24 4500 P,2024-03-15
"""
)
FLEX_ROWS = (
    "ClientAccountID,CurrencyPrimary,AssetClass,Symbol,UnderlyingSymbol,Multiplier,Strike,Expiry,Put/Call,"
    """ReportDate,Quantity,MarkPrice,CostBasisPrice,Side,LevelOfDetail
U111,USD,STK,BRK B,,1,,,,20240105,10,365,350,Long,SUMMARY
U111,USD,STK,BRK B,,1,,,,20240105,10,365,350,Long,LOT
U111,USD,OPT,SPXW  240315P04500000,SPX,100,4500,20240315,P,20240105,-1200,30,31.2,Short,SUMMARY
U111,USD,OPT,BRKB  240315C00372500,BRK B,100,372.5,20240315,C,20240105,3,6,5.5,Long,SUMMARY
U111,USD,FUT,ESH4,ES,50,,20240315,,20240105,-2,4734.75,4750,Short,SUMMARY
"""
)
FLEX_FRAMED = (
    "BOF,U111,risk,2,20240105,20240105,20240106;010000\nBOS,TRNT,Trades\n"
    "HEADER,TRNT,ClientAccountID,AssetClass,Symbol,TradeDate,Quantity,TradePrice\n"
    "DATA,TRNT,U111,STK,XYZ,20240105,5,10\nEOS,TRNT,1\nBOS,POST,Positions\nHEADER,POST,"
    + FLEX_ROWS.replace("\nU111", "\nDATA,POST,U111")
    + "EOS,POST,5\nEOF,U111\n"
)
SCHWAB_TABLE = """"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Security Type",
"BRK/B","BERKSHIRE HATHAWAY CL B","10","$365.00","$3,650.00","Equity",
"SPXW 03/15/2024 4500.00 P","PUT S & P 500 INDEX $4500 EXP 03/15/24","-1,200","$30.00","-$3,600,000.00","Option",
"BRKB 03/15/2024 372.50 C","CALL BERKSHIRE $372.5 EXP 03/15/24","3","$6.00","$1,800.00","Option",
"Cash & Cash Investments","--","--","--","$250.00","Cash and Money Market",
"Account Total","--","--","--","$5,250.00","--",
"""
# Fetched before Monday's open, so these are Friday's holdings.
SCHWAB = f'"Positions for account Roth IRA ...123 as of 08:15 AM ET, 2024/01/08"\n\n{SCHWAB_TABLE}'
SCHWAB_ALL = (
    f'"Positions for All-Accounts as of 09:00 PM ET, 01/05/2024"\n\n"Roth_IRA ...123"\n{SCHWAB_TABLE}\n'
    '"Spare ...456"\n"Symbol","Description","Quantity"\n"Cash & Cash Investments","--","--"\n'
)
TASTYTRADE = """Account,Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put,Bid (Sell),Ask (Buy),Trade Price
5WX1,BRK/B,STOCK,10,,,,,364.9,365.1,-350.00
5WX1,SPXW  240315P04500000,OPTION,-1200,"Mar 15, 2024",70d,4500,Put,29.8,30.2,31.20
5WX1,BRKB  240315C00372500,OPTION,3,"Mar 15, 2024",70d,372.5,Call,5.9,6.1,-5.50
5WX1,/ESH4,FUTURES,-2,"Mar 15, 2024",70d,,,4734.5,4734.75,4750.00
"""
SYMBOLS = """As of,Portfolio,Symbol,Qty
2024-01-05,Desk,BRK-B,10
2024-01-05,Desk,SPXW240315P04500000,-1000
2024-01-05,Desk,.SPXW240315P4500,-200
2024-01-05,Desk,BRKB  240315C00372500,3
2024-01-05,Desk,/ESH24,-2
"""


def read(context, tmp_path, text, name="file.csv", **settings):
    (tmp_path / name).write_text(text)
    return ingest(replace(context, settings=Settings(**settings)), [tmp_path / name]).files[0]


def stored(context, book, *names):
    names = names or (
        "underlying",
        "root",
        "instrument",
        "expiry",
        "strike",
        "right",
        "quantity",
        "multiplier",
    )
    return [
        tuple(row.values()) for row in context.store.history.read(POSITIONS, book, columns=names).to_pylist()
    ]


@pytest.mark.parametrize(
    ("text", "layout", "book", "expected"),
    [
        (ACTIVITY, "interactive_brokers_activity", "U111", {PUT, CALL, FUTURE}),
        (ACTIVITY.upper(), "interactive_brokers_activity", "U111", {PUT, CALL, FUTURE}),
        (FLEX_ROWS, "interactive_brokers_flex", "U111", {PUT, CALL, FUTURE}),
        (FLEX_FRAMED, "interactive_brokers_flex", "U111", {PUT, CALL, FUTURE}),
        (SCHWAB, "schwab_positions", "Roth IRA ...123", {PUT, CALL}),
        (SCHWAB_ALL, "schwab_positions", "Roth IRA ...123", {PUT, CALL}),
        (TASTYTRADE, "tastytrade_positions", "5WX1", {PUT, CALL, FUTURE}),
        (SYMBOLS.replace("  ", "\u00a0 "), "positions", "Desk", {PUT, CALL, FUTURE}),
    ],
    ids=["activity", "capitals", "flex", "framed flex", "schwab", "schwab accounts", "tastytrade", "symbols"],
)
def test_every_export_gives_the_same_positions(context, tmp_path, text, layout, book, expected):
    report = read(context, tmp_path, text)
    assert (report.kind, report.layout, report.first_date, report.last_date) == (
        "positions",
        layout,
        DAY,
        DAY,
    )
    # The root of an option's symbol has no punctuation, and the study finds the underlying that it stands for.
    rows = {(row[0].replace("BRKB", "BRK.B"), *row[1:]) for row in stored(context, book)}
    (share,) = rows - expected
    assert share[:7] == ("BRK.B", "BRK.B", "share", None, None, None, 10.0)
    assert rows >= expected
    assert context.store.history.partitions(QUOTES) == []


@pytest.mark.parametrize("separator", [";", ","])
def test_a_statement_saved_with_decimal_commas_keeps_its_thousands(context, tmp_path, separator):
    rows = (line.split(",") for line in FLEX_ROWS.splitlines())
    cells = ([f'"{cell.replace(".", ",").replace("1200", "1.200")}"' for cell in row] for row in rows)
    read(context, tmp_path, "".join(separator.join(row) + "\n" for row in cells))
    assert sorted(stored(context, "U111", "quantity")) == [(-1200,), (-2,), (3,), (10,)]
    assert (372.5,) in stored(context, "U111", "strike")


def test_a_statement_whose_encoding_is_a_guess_is_asked_for_it(context, tmp_path):
    (path := tmp_path / "flex.csv").write_bytes(FLEX_ROWS.replace("U111", "Счёт").encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        ingest(context, [path])
    ingest(replace(context, settings=Settings(ingest={"encoding": "cp1251"})), [path])
    assert context.store.history.partitions(POSITIONS) == ["Счёт"]


def test_a_statement_that_ends_inside_a_quantity_is_refused(context, tmp_path):
    with pytest.raises(InputError, match="line 4: the file ends inside a position"):
        read(context, tmp_path, FLEX_ROWS.partition("-1200")[0] + "-12")
    assert read(context, tmp_path, FLEX_ROWS.rstrip()).rows_kept == 4


def test_an_account_with_only_cash_is_an_empty_book(context, tmp_path):
    read(context, tmp_path, SCHWAB_ALL)
    assert stored(context, "Spare ...456", "date", "instrument", "quantity") == [(DAY, None, 0.0)]


def test_a_later_file_replaces_the_books_day_and_nothing_else(context, tmp_path):
    first = (
        "2024-01-04,A,SPX,,,,1,1\n2024-01-05,A,SPX,,,,2,1\n2024-01-05,A,NDX,,,,3,1\n2024-01-05,B,SPX,,,,4,1\n"
    )
    read(context, tmp_path, HEADER + first, "first.csv")
    read(context, tmp_path, HEADER + "2024-01-05,A,RUT,,,,5,1\n", "corrected.csv")
    read(context, tmp_path, HEADER + first, "first.csv")  # known, and so not read again
    assert stored(context, "A", "underlying", "quantity") == [("SPX", 1.0), ("RUT", 5.0)]
    assert stored(context, "B", "underlying", "quantity") == [("SPX", 4.0)]


def test_lots_add_up_at_their_average_price(context, tmp_path):
    lot = "2024-01-05,A,SPX,2024-03-15,4500,put,{},100,{}\n"
    read(context, tmp_path, HEADER.replace("\n", ",trade_price\n") + lot.format(1, 30) + lot.format(3, 34))
    assert stored(context, "A", "quantity", "trade_price") == [(4.0, 33.0)]


def test_the_example_holds_every_kind_of_instrument(context):
    ingest(context, [Path(__file__).parents[3] / "examples" / "positions" / "book.csv"])
    rows = stored(context, "Index vol", "instrument", "root", "strike", "start_date")
    assert ("variance_swap", "SPX", 0.175, dt.date(2019, 6, 3)) in rows
    assert {row[:2] for row in rows} > {("option", "SPX"), ("option", "SPXW"), ("future", "SPX")}


@pytest.mark.parametrize(
    ("row", "instrument", "problem"),
    [
        ("SPX,2024-03-15,4500,P,ten,100", "unreadable", "no quantity"),
        ("SPX,2024-03-15,,P,1,100", "unreadable", "no strike"),
        ("SPX,2024-03-15,4500,,1,100", "unreadable", "no right"),
        ("SPX,soon,4500,P,1,100", "unreadable", "cannot be read"),
        ("SPX,2024-03-15,4500,P,1,-100", "unreadable", "multiplier"),
        (",2024-03-15,4500,P,1,100", "unreadable", "no underlying"),
    ],
)
def test_a_row_that_cannot_be_read_stays_in_its_book(context, tmp_path, row, instrument, problem):
    read(context, tmp_path, f"{HEADER}2024-01-05,A,SPX,,,,1,1\n2024-01-05,B,{row}\n,Total,,,4500,,2,101\n")
    ((kind, root, why),) = stored(context, "B", "instrument", "root", "problem")
    assert (kind, root) == (instrument, "line 3")
    assert problem in why


def test_what_is_not_valued_is_kept_as_such(context, tmp_path):
    rows = "A,AAPL1 240315C00150000,Option,1\nA,912828XY,Bond,5\nA,USD,Cash,9\n"
    rows += "A,./ESH4 EW3G4 240216P4500,Future Option,1\n"
    report = read(context, tmp_path, "account,symbol,type,quantity\n" + rows, date=DAY)
    assert stored(context, "A", "instrument") == [("unsupported",)] * 3
    assert report.set_aside == {"cash": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "2024-01-05,A,SPX,,,,1,1\nyesterday,A,NDX,,,,1,1\n", "line 3: this position has no date"),
        (HEADER + "2024-01-05,A,SPX,,,,1,1\n2124-01-05,A,NDX,,,,1,1\n", "line 3: .* a year ahead"),
        (HEADER + "2024-01-05,A,SPX,,,,1,1\n" * 3 + "2024-01-05,A,NDX,,,,1,000,1\n", "line 5: .* cells"),
        (
            HEADER + "2024-01-05,A,SPX,,,,1,1\n2024-01-05,,SPX,,,,1,1\n2024-01-05,B,SPX,,,,1,1\n",
            "line 3: .* no book",
        ),
        ("book,underlying,quantity\nA,SPX,1\n", "Give --date"),
        ("Date,Action,Symbol,Quantity,Price\n2024-01-05,Buy,SPY,5,470\n", "list of trades"),
        (ACTIVITY.partition("Open Positions")[0], "lists no open positions"),
    ],
    ids=range(7),
)
def test_a_file_that_would_give_a_wrong_book_is_refused(context, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(context, tmp_path, text)
    assert context.store.history.partitions(POSITIONS) == []


@pytest.mark.parametrize(
    ("more", "cells", "kind"),
    [
        ("bid,ask,quantity", "30,31,5", "chain"),
        ("last,qty,multiplier", "30,5,100", "chain"),
        ("bid,ask,contracts", "30,31,5", "chain"),
        ("bid,ask,quantity", "30,31,-5", "positions"),
        ("bid,ask,quantity,book", "30,31,5,A", "positions"),
        ("price,quantity", "30,5", "positions"),
        ("last,contracts,account", "30,5,A", "positions"),
    ],
)
def test_positions_and_chains_are_told_apart(context, tmp_path, more, cells, kind):
    rows = "".join(f"2024-01-05,SPX,2024-03-15,{strike},P,{cells}\n" for strike in (4500, 4600))
    assert read(context, tmp_path, f"date,underlying,expiry,strike,right,{more}\n{rows}").kind == kind


@pytest.mark.parametrize("form", ["semicolons", "utf-16", "xlsx", "parquet", "json"])
def test_a_file_saved_again_gives_the_same_book(context, tmp_path, form):
    text = HEADER + "2024-01-05,007,SPX,2024-03-15,4512.5,P,-1.5,100\n2024-01-05,007,SPX,,,,20,1\n"
    read(context, tmp_path, text)
    before = stored(context, "007")
    frame, path = pd.read_csv(tmp_path / "file.csv", dtype={"book": str}), tmp_path / "again"
    {
        "semicolons": lambda: frame.to_csv(path, sep=";", decimal=",", index=False),
        "utf-16": lambda: frame[frame.columns[::-1]].to_csv(path, sep="\t", encoding="utf-16"),
        "xlsx": lambda: frame.to_excel(path, engine="openpyxl", index=False),
        "parquet": lambda: frame.to_parquet(path),
        "json": lambda: frame.to_json(path, orient="records"),
    }[form]()
    ingest(context, [path])
    assert stored(context, "007") == before
    assert set(stored(context, "007", "source")) == {(str(path),)}
