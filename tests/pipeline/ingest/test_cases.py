"""Ordinary files in the layouts of brokers and vendors, with known right results."""

import datetime as dt
import json
import os
import subprocess
import sys

import pytest

from pipeline.errors import InputError
from pipeline.ingest.cells.dates import parse_moment
from pipeline.tables.inputs import INDEX, VENDOR_FIGURES
from tests.pipeline.ingest.samples import CASES, FIXTURES, chain

DAY, NEAR, FAR = dt.date(2025, 3, 5), dt.date(2025, 3, 28), dt.date(2025, 4, 11)


def case(name):
    return (CASES / name).read_text()


def assert_is_the_xsp_chain(desk):
    rows = desk.cells("date", "expiry", "strike", "right", "spot", name="XSP")
    assert rows == [
        (DAY, expiry, strike, right, 500)
        for expiry in (NEAR, FAR)
        for strike in range(470, 531, 10)
        for right in "CP"
    ]
    assert desk.cells("bid", "ask", name="XSP")[:2] == [(34.12, 34.51), (3.4, 3.49)]
    assert desk.rejects("XSP") == []


@pytest.mark.parametrize(
    "name",
    ["yahoo_trimmed.json", "yahoo_response.json", "thinkorswim.csv", "blank_expiry.csv", "usual_names.csv"],
)
def test_a_chain_is_read_whole_with_no_flag(desk, name):
    desk.ingest(CASES / name)
    assert_is_the_xsp_chain(desk)


@pytest.mark.parametrize(("cell", "blank"), [(",480,", ",,"), (",P,", ",,"), (",2025-04-11,", ",N/A,")])
def test_a_symbol_fills_any_blank_term(desk, cell, blank):
    desk.take(case("blank_expiry.csv").replace(cell, blank))
    assert_is_the_xsp_chain(desk)


@pytest.mark.parametrize("names", ["Business Day,{},Underlying Mid", "SNAPSHOT_DT,{},ref_price"])
def test_names_put_together_from_usual_words(desk, names):
    header = names.format("underlying,expiry,strike,right,bid,ask")
    desk.take(header + "\n" + case("usual_names.csv").partition("\n")[2])
    assert_is_the_xsp_chain(desk)


def test_yahoos_whole_response_with_formatted_values(desk):
    response = json.loads(case("yahoo_response.json"))
    (result,) = response["optionChain"]["result"]
    result |= {
        "expirationDates": [1743120000, 1744329600],
        "strikes": [470.0, 480.0],
        "hasMiniOptions": False,
    }
    result["quote"] |= {
        "symbol": "^XSP",
        "corporateActions": [{"header": "Dividend", "meta": {"amount": "1"}}],
    }
    for expiry in result["options"]:
        for option in expiry["calls"] + expiry["puts"]:
            option |= {
                "impliedVolatility": 0.2,
                "lastTradeDate": 1741190400,
                "expiration": expiry["expirationDate"],
            }
            option |= {name: {"raw": option[name], "fmt": "1.00"} for name in ("strike", "bid", "ask")}
    desk.take(json.dumps(response))
    assert_is_the_xsp_chain(desk)
    assert set(desk.cells("vendor_vol", "last_trade_date", table=VENDOR_FIGURES, name="XSP")) == {(0.2, DAY)}


def test_thinkorswims_sections_tell_the_series_and_adjusted_contracts(desk):
    header = ",,Impl Vol,LAST,BID,ASK,Exp,Strike,BID,ASK,Impl Vol,LAST,,\n"
    sections = {"100": 90, "100 (Weeklys)": 91, "100/10 (US$ 3.1)": 9}
    desk.take(
        'Stock quote and option quote for SPX on 3/5/25 10:30:00\n\nUNDERLYING\nLAST,LX,BID,ASK\n"5,000.50", ,0,0\n'
        + "".join(
            f"\n21 MAR 25  (16)  {title}\n{header},,20.5%,<empty>,{bid},{bid + 1},21 MAR 25,5000,80,81,--,0,,\n"
            for title, bid in sections.items()
        )
    )
    calls = desk.cells("root", "bid", "spot", "quote_hour")[::2]
    assert calls == [("SPX", 90, 5000.5, 10.5), ("SPXW", 91, 5000.5, 10.5)]
    assert desk.findings() == {"adjusted_contract": 1}


def test_thinkorswim_with_the_puts_on_the_left(desk):
    lines = case("thinkorswim.csv").splitlines()
    mirrored = (",".join(line.split(",")[::-1]) if line.startswith(",,") else line for line in lines)
    desk.take("\n".join(mirrored) + "\n")
    assert_is_the_xsp_chain(desk)


def test_tables_side_by_side(desk):
    desk.ingest(CASES / "side_by_side.csv", date=DAY)
    near, far = (
        [(expiry, strike, "C") for strike in strikes]
        for expiry, strikes in ((NEAR, range(470, 531, 10)), (FAR, (480, 490, 500)))
    )
    assert desk.cells("expiry", "strike", "right", name="IBM") == near + far
    assert desk.cells("bid", name="IBM")[-1] == 12.61
    assert desk.rejects("IBM") == []


def test_tables_side_by_side_under_titles_keep_their_own_strikes(desk):
    text = "Calls,,,,Puts,,,\n" + "Expiry,Strike,Bid,Ask," * 2 + "\n2025-03-28,500,10,11,2025-04-11,480,6,7\n"
    desk.take(text, underlying="XSP", date=DAY)
    assert desk.cells("expiry", "strike", "right", "bid", name="XSP") == [
        (NEAR, 500, "C", 10),
        (FAR, 480, "P", 6),
    ]


@pytest.mark.parametrize("tickers", [True, False])
def test_bloombergs_option_monitor_with_its_sections_and_cut_tickers(desk, tickers):
    rows = [["Calls", "", "", "", "", "Puts"], ["Strike", "Ticker", "Bid", "Ask", "IVM"] * 2]
    for section, day, cut in (("28-Mar-25 (23d)", "3/28/25", "50"), ("11-Apr-25 (37d)", "4/11/25", "")):
        rows.append([f"{section}; CSize 100; R 4.26; IFwd 500.9", *[""] * 9])
        rows.append([505, f"XSP {day} C{cut}", 7, 8, 20, 505, f"XSP {day} P{cut}", 11, 12, 20])
    if not tickers:
        rows = [[cell for column, cell in enumerate(row) if column % 5 != 1] for row in rows]
    assert desk.take(rows, underlying="XSP", date=DAY).set_aside == {}
    quotes = [(expiry, 505, right, bid) for expiry in (NEAR, FAR) for right, bid in (("C", 7), ("P", 11))]
    assert desk.cells("expiry", "strike", "right", "bid", name="XSP") == quotes


def test_orats_api_is_of_american_options(desk):
    desk.ingest(CASES / "orats_api.json")
    assert desk.cells("american", "spot", name="IBM") == [(True, 500)] * 28
    assert desk.cells("vendor_vol", table=VENDOR_FIGURES, name="IBM")[0] == 0.2801


def test_a_row_of_data_is_never_the_header(desk):
    (report,) = desk.ingest(CASES / "prices_unknown_header.csv").files
    assert report.rows_kept == 9
    assert desk.cells("date", "close", table=INDEX)[-1] == (DAY, 5015.5)
    with pytest.raises(InputError, match="Its columns read 'stichtag', 'ticker'"):
        desk.take(case("prices_unknown_header.csv").replace("session_date", "stichtag"))


def test_an_old_excel_workbook(desk):
    desk.ingest(FIXTURES / "chain.xls")
    assert_is_the_xsp_chain(desk)
    with pytest.raises(InputError, match="workbook is damaged"):
        desk.take((FIXTURES / "chain.xls").read_bytes()[:2000], "cut.xls")


def test_an_accented_name_is_printed_under_an_ascii_locale(desk):
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    arguments = ["ingest", "--no-prefect", "--store", desk.store.url, CASES / "accented_name.csv"]
    command = [sys.executable, "-c", "from flows.cli import main; main()", *arguments]
    done = subprocess.run(command, env=os.environ | locale, capture_output=True, check=True)
    assert rb"NESTL\xc9" in done.stdout
    assert desk.cells("close", table=INDEX, name="NESTLÉ") == [88.1, 88.6, 87.9]


@pytest.mark.parametrize(
    ("text", "month"),
    [("mar. 5 mars 2024", 3), ("martes, 5 de enero de 2024", 1), ("5 Maerz 24", 3), ("05-Okt-24", 10),
     ("5 listopada 2024", 11), ("5. marraskuuta 2024", 11), ("5. lipnja 2024.", 6), ("5 lip 2024", 7),
     ("Tue, 5 Sept 2024", 9), ("5. listopada 2024.", None), ("5 marks 2024", None)],
)  # fmt: skip
def test_a_months_name_is_read_in_its_own_language_or_not_at_all(text, month):
    assert parse_moment(text) == (month and dt.datetime(2024, month, 5))


def both_series():
    """The third Friday's rows of the series that settles in the morning, and of the dearer one."""
    strikes = range(3700, 4200, 50)
    header, *morning = ([*row, 900] for row in chain(strikes=strikes))
    evening = [[*row, 40] for row in chain(strikes=strikes, shift=0.25)[1:]]
    return [*header[:-1], "open_interest"], morning, evening


ARRANGEMENTS = {
    "one after the other": lambda am, pm: pm + am,
    "row by row": lambda am, pm: [row for pair in zip(am, pm, strict=True) for row in pair],
    "in no order": lambda am, pm: am[::2] + pm + am[1::2],
}


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_spx_and_spxw_are_told_apart_without_a_root(desk, arrangement):
    header, morning, evening = both_series()
    report = desk.take([header, *ARRANGEMENTS[arrangement](morning, evening)])
    assert desk.cells("root", "open_interest") == [("SPX", 900)] * 20 + [("SPXW", 40)] * 20
    assert "SPX and SPXW are told apart by" in report.notes[0]


def test_series_that_nothing_tells_apart_are_set_aside_and_not_mixed(desk):
    header, morning, evening = both_series()
    rows = [row[:-1] for row in [header, *ARRANGEMENTS["in no order"](morning, evening)]]
    report = desk.take(rows + chain(expiry=dt.date(2021, 4, 9))[1:])
    assert (report.rows_kept, report.set_aside) == (6, {"unknown_series": 40})


def test_a_chain_given_twice_is_not_two_series(desk):
    rows = [
        row
        for shift in (0, 1)
        for day in (9, 16)
        for row in chain(expiry=dt.date(2021, 4, day), shift=shift)[1:]
    ]
    assert desk.take([chain()[0], *rows]).set_aside == {"conflicting_duplicate": 12}
    assert set(desk.cells("root")) == {"SPX"}


@pytest.mark.parametrize(
    ("header", "morning", "evening"),
    [
        ("expiry,expiryTod", "2021-04-16,am", "2021-04-16,pm"),
        ("expiry", "2021-04-16 09:30", "2021-04-16 16:00"),
    ],
)
def test_a_column_or_the_hour_of_expiry_tells_the_series(desk, header, morning, evening):
    text = f"date,{header},strike,right,bid,ask\n2021-03-15,{evening},3900,C,5,6\n2021-03-15,{morning},3900,C,7,8\n"
    desk.take(text, underlying="SPX")
    assert desk.cells("root", "bid") == [("SPX", 7), ("SPXW", 5)]
