"""The same table, saved as people, Windows and spreadsheets save it."""

import bz2
import csv
import datetime as dt
import gzip
import io
import json
import tarfile
import zipfile

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.ingest.cells.dates import parse_moment
from pipeline.ingest.cells.numbers import parse_number
from pipeline.tables.inputs import INDEX, QUOTES, RATES, VOL_GRID
from tests.pipeline.ingest.samples import DAY, EXPIRY, Desk, as_text, as_workbook, chain, grid, prices


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def zipped(rows):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../data.csv.gz", gzip.compress(as_text(rows).encode()))
        archive.writestr("__MACOSX/._data.csv", b"\0\5\26\7")
        archive.writestr("README.txt", "SymbolTerms of use")
    return content.getvalue()


def tarred(rows):
    content, text = io.BytesIO(), as_text(rows).encode()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        member = tarfile.TarInfo("./data.csv")
        member.size = len(text)
        archive.addfile(member, io.BytesIO(text))
    return content.getvalue()


SAVINGS = {
    "utf-8 with mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "utf-16 without mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "cp1252 title": lambda rows: ("Clôture, détail\n\n" + as_text(rows)).encode("cp1252"),
    "crlf": lambda rows: as_text(rows, lineterminator="\r\n"),
    "bare cr": lambda rows: as_text(rows, lineterminator="\r"),
    "no last line end": lambda rows: as_text(rows).rstrip(),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "german": lambda rows: "sep=;\n" + as_text(rows, ";", german, "{:%d.%m.%Y}".format),
    "french": lambda rows: as_text(
        rows, ";", lambda n: german(n).replace(".", "\u202f"), "{:%d/%m/%y}".format
    ),
    "us grouping": lambda rows: as_text(rows, number="{:,}".format, date="{0.month}/{0.day}/{0.year}".format),
    "named months": lambda rows: as_text(rows, "|", date="{:%d-%b-%y}".format),
    "grouped packed dates": lambda rows: as_text(rows, date=lambda day: f"{int(f'{day:%Y%m%d}'):,}"),
    "excel serials": lambda rows: as_text(rows, date=lambda day: (day - dt.date(1899, 12, 30)).days),
    "midnight in new york": lambda rows: as_text(rows, date="{} 04:00:00+00:00".format),
    "upper case and padding": lambda rows: as_text(rows).upper().replace(",", " , "),
    "full-width digit": lambda rows: as_text(rows).replace(".25", ".\uff125"),
    "reversed columns": lambda rows: as_text([row[::-1] for row in rows]),
    "blank rows and a footer": lambda rows: as_text(rows).replace("\n", "\n,,,\n\n") + "Source: our desk",
    "group names above": lambda rows: as_text([["Keys", "", "Values"], *rows]),
    "notes with line ends": lambda rows: as_text([[*row, "seen,\nagreed"] for row in rows]),
    "header repeated": lambda rows: as_text([*rows[:2], rows[0], *rows[2:]]),
    "bzip2": lambda rows: bz2.compress(as_text(rows).encode()),
    "zip of gzip": zipped,
    "tar": tarred,
    "workbook with notes": lambda rows: as_workbook(Notes=[["Ask the desk"]], Data=[["Title"], [], *rows]),
    "parquet": lambda rows: frame(rows).to_parquet(),
    "json records": lambda rows: json.dumps({"rows": frame(rows).to_dict("records")}, default=str),
    "json lines": lambda rows: frame(rows).to_json(orient="records", lines=True, date_format="iso"),
    "json by column": lambda rows: frame(rows).to_json(date_format="iso"),
    "json split": lambda rows: frame(rows).to_json(orient="split", date_format="iso"),
}


@pytest.fixture(
    scope="module", params=[(chain, QUOTES), (prices, INDEX), (grid, VOL_GRID)], ids=lambda p: p[1].name
)
def clean(request, tmp_path_factory):
    sample, table = request.param
    desk = Desk(tmp_path_factory.mktemp("clean"))
    desk.take(sample(), underlying="SPX")
    return sample(), table, desk.rows(table)


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_way_of_saving_gives_the_same_rows(desk, clean, saving):
    rows, table, expected = clean
    desk.take(SAVINGS[saving](rows), underlying="SPX")
    assert expected
    assert desk.rows(table) == expected


def test_the_clean_chain_is_stored_as_written(desk):
    desk.take(chain())
    assert desk.rows()[0] == {
        "date": DAY, "root": "SPX", "expiry": EXPIRY, "strike": 2500.0, "right": "C", "bid": 1471.125,
        "ask": 1472.625, "last": None, "volume": 1200, "open_interest": None, "spot": 3951.25,
        "quote_hour": None, "american": False,
    }  # fmt: skip


def test_blocks_do_not_change_rows_or_line_numbers(desk, monkeypatch):
    monkeypatch.setattr("pipeline.ingest.formats.text.BLOCK_CHARACTERS", 150)
    rows = [[*row, "two\nlines"] for row in chain(strikes=range(3000, 4000, 100))]
    rows[15][5] = "ask the desk"
    assert desk.take(rows).rows_kept == 19
    assert desk.rejects() == [(31, "unreadable_number")]


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,234", ".", 1234), ("1,234", ",", 1.234), ("1.234,5", ".", 1234.5), ("12,34,567.5", ".", 1234567.5),
        ("1'234.50", ".", 1234.5), ("$ 1,234.5", ".", 1234.5), ("(0.5)", ".", -0.5), ("\u22120,25", ",", -0.25),
        ("1.5E-2", ".", 0.015), ('="12.5"', ".", 12.5), ("0,125", ".", 0.125),
    ],
)  # fmt: skip
def test_numbers(text, mark, value):
    assert parse_number(text, mark) == value


@pytest.mark.parametrize("text", ["1,2,3", "1_000", "about 5", "1e999", "12 x 30", ".", "e5"])
def test_what_is_no_number(text):
    assert pd.isna(parse_number(text))


@pytest.mark.parametrize(
    "text",
    [
        "January 7, 2024 at 3:52 PM EST", "January 7, 2024 at 3:52\u202fp.m. EST", "Jan 07 2024 @ 15:52 ET",
        "7 January 2024 at 15:52 GMT-5", "7. Januar 2024 um 15:52 GMT-5", "7 janvier 2024 à 15 h 52 UTC\u22125",
        "7 de enero de 2024, 15:52 GMT-5", "7 gennaio 2024 alle ore 15:52 GMT-5", "7. januar 2024 kl. 15.52 GMT-5",
        "7 января 2024 г. в 15:52 GMT-5", "2024年1月7日 GMT-5 15:52", "2024년 1월 7일 오후 3:52 GMT-5",  # noqa: RUF001
        "2024-01-07T20:52:00Z", "2024-01-08 02:22:00+05:30", "1704660720", "1704660720000",
    ],
)  # fmt: skip
def test_one_instant_in_many_locales(text):
    assert parse_moment(text) == dt.datetime(2024, 1, 7, 20, 52, tzinfo=dt.UTC)


def test_two_digit_years_of_old_prices_are_not_in_the_future(desk):
    desk.take("Date,Close\n10/29/48,16.5\n10/29/98,1085.5\n", underlying="SPX")
    assert desk.cells("date", table=INDEX) == [dt.date(1948, 10, 29), dt.date(1998, 10, 29)]


def test_dates_that_fit_either_order_need_the_flag(desk):
    text = "Date,Close\n02/03/2021,3870.5\n"
    with pytest.raises(InputError, match=r"line 2: the date '02/03/2021'.*--date-order"):
        desk.take(text, underlying="SPX")
    desk.take(text, underlying="SPX", ingest={"date_order": "dmy"})
    assert desk.cells("date", table=INDEX) == [dt.date(2021, 3, 2)]


def test_weekends_settle_the_order_and_the_report_says_so(desk):
    report = desk.take(as_text(prices(days=(1, 2, 3, 4, 5)), date="{:%d/%m/%Y}".format), underlying="SPX")
    assert (report.first_date, report.last_date) == (dt.date(2021, 3, 1), dt.date(2021, 3, 5))
    assert "day first" in report.notes[0]


def test_proof_in_a_file_outranks_a_flag_meant_for_another(desk):
    desk.take("Date,Close\n03/15/2021,3870.5\n", underlying="SPX", ingest={"date_order": "dmy"})
    assert desk.cells("date", table=INDEX) == [DAY]


def test_mixed_date_orders_are_refused(desk):
    with pytest.raises(InputError, match="is not month first"):
        desk.take("Date,Close\n03/15/2021,1\n03/16/2021,1\n17/03/2021,1\n", underlying="SPX")


def test_dates_half_converted_by_a_spreadsheet_are_refused(desk):
    swapped = [[dt.date(2021, day, 3), 3900.5] for day in (8, 9, 10, 11, 12)]
    with pytest.raises(InputError, match="swapped their day and month"):
        desk.take(as_workbook(Data=[["Date", "Close"], *swapped, ["15/03/2021", 3900.5]]), underlying="SPX")


def test_a_mark_that_may_group_needs_the_flag(desk):
    text = "Date;Close\n2021-03-15;3.950\n"
    with pytest.raises(InputError, match=r"'3\.950'.*--decimal-mark"):
        desk.take(text, underlying="SPX")
    desk.take(text, underlying="SPX", ingest={"decimal_mark": "comma"})
    assert desk.cells("close", table=INDEX) == [3950.0]


def test_typed_cells_keep_their_value_among_text_with_decimal_commas(desk):
    desk.take(as_workbook(Data=[["Date", "Close"], [DAY, 3.125], [EXPIRY, "3,25"]]), underlying="SPX")
    assert desk.cells("close", table=INDEX) == [3.125, 3.25]


def test_rates_that_may_be_percent_or_decimal_need_the_flag(desk):
    text = "date,tenor,rate,currency\n2021-03-15,3M,0.05,usd\n"
    with pytest.raises(InputError, match=r"0\.05% or 5%.*--rate-unit"):
        desk.take(text)
    desk.take(text, ingest={"rate_unit": "percent"})
    assert desk.cells("rate", table=RATES, name="USD") == [0.0005]


def test_vols_that_may_be_percent_or_decimal_need_the_flag(desk):
    text = "date,tenor,moneyness,vol\n2021-03-15,1M,100,2.5\n"
    with pytest.raises(InputError, match="--vol-unit"):
        desk.take(text, underlying="SPX")
    desk.take(text, underlying="SPX", ingest={"vol_unit": "percent"})
    assert desk.cells("implied_vol", table=VOL_GRID) == [0.025]


def test_a_name_in_a_legacy_code_page_needs_the_flag(desk):
    content = "Ticker,Date,Close\n日経,2021-03-15,29766.5\n".encode("shift_jis")
    with pytest.raises(InputError, match="--encoding"):
        desk.take(content)
    assert desk.take(content, ingest={"encoding": "shift_jis"}).underlyings == ("日経",)
