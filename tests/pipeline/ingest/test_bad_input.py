"""Damaged, foreign and oversized files get one message and leave the store alone."""

import gzip
import io
import json
import shutil
import zipfile

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.tables.inputs import INDEX
from tests.pipeline.ingest.samples import as_text, as_workbook, chain, grid, prices
from tests.pipeline.ingest.test_layouts import GRIDS, old_website, website
from tests.pipeline.ingest.test_spellings import SAVINGS

TEXT = as_text(chain())


def in_zip(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data", content)
    return packed.getvalue()


def workbook_with_a_far_cell():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "Date", 1
    book.save(content)
    return content.getvalue()


def relabelled(rows, **names):
    return [[names.get(name, name) for name in rows[0]], *rows[1:]]


BAD = {
    "the file is empty": lambda: b"",
    "a header but no rows": lambda: chain()[:1],
    "line 7: the file ends in the middle": lambda: TEXT[:-20],
    "archive is cut short": lambda: gzip.compress(TEXT.encode())[:-12],
    "cut short, damaged or locked": lambda: as_workbook(Data=chain())[:-200],
    "Parquet file is damaged": lambda: SAVINGS["parquet"](chain())[:-9],
    "JSON is damaged": lambda: SAVINGS["json records"](chain())[:-9],
    "not in the encoding": lambda: TEXT.encode("utf-16")[:-1],
    "binary data": lambda: TEXT.encode() + bytes(100),
    "a web page": lambda: "<!DOCTYPE html><title>Sign in</title>",
    "not recognised": lambda: "name,age\nAda,36\n",
    "no column for strike": lambda: relabelled(chain(), strike="x", spot="close"),
    "two different columns are called 'bid'": lambda: relabelled(chain(), volume="bid"),
    "line 3: a quotation mark opens": lambda: TEXT.replace("SPX", '"SPX', 2).replace('"', "", 1),
    "most rows have no date": lambda: chain(day="soon"),
    "most bids .* are above their asks": lambda: relabelled(
        chain(strikes=range(3000, 3500, 50)), bid="ask", ask="bid"
    ),
    "most strikes are over 30 times": lambda: chain(strikes=range(3_000_000, 3_500_000, 50_000)),
    "no row can be used: .* already expired": lambda: chain(expiry="2021-03-12"),
    "line 8: longer than the limit": lambda: TEXT + "9" * 1_100_000,
    "columns are past the limit": lambda: "a," * 6000,
    "expands past the limit": lambda: gzip.compress(bytes(51_000_000), 1),
    "archives in each other": lambda: in_zip(in_zip(in_zip(in_zip(TEXT)))),
    "deeper than the limit": lambda: "[" * 100_000,
    "limit of 32 levels": lambda: '{"a":' * 40 + "[]" + "}" * 40,
    "stray cells": workbook_with_a_far_cell,
}


@pytest.mark.parametrize("message", BAD)
def test_one_bad_file_stops_all_before_the_store_is_made(desk, message):
    with pytest.raises(InputError, match=f"bad.*{message}"):
        desk.ingest(desk.write("good.csv", chain()), desk.write("bad", BAD[message]()), underlying="SPX")
    assert not (desk.folder / "store").exists()


HISTORY = "Date,Open,Close\n" + "".join(f"2021-03-{day:02},3940.25,3950.50\n" for day in range(1, 17))
ENDINGS = {
    "a new expiry": (
        "Expiry,Strike,Type,Bid,Ask\nFri Apr 16 2021,3900,C,1,2\n",
        "Mon May 17 2021,3900,C,1,2",
        range(5, 25),
    ),
    "a new ticker": (TEXT, "NDX,2021-03-15,2021-04-16,13000,C,1,2,3,13050", range(5, 40)),
    "fixed decimals": (HISTORY, "2021-03-17,3940.25,3950.50", range(1, 26)),
    "below a blank": (
        HISTORY.replace("14,3940.25,3950.50", "14,,"),
        "2021-03-17,3940.25,3950.50",
        range(20, 26),
    ),
    "a level": (HISTORY.replace(".50", ""), "2021-03-17,3940.25,3950", range(1, 23)),
    "quoted cells": ('Date,Close\n2021-03-15,"3,950.5"\n', '2021-03-16,"3,950.5"', range(12, 20)),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_cut_in_the_last_row_is_refused_but_a_missing_line_end_is_not(desk, ending):
    start, row, cuts = ENDINGS[ending]
    desk.take(start + row, underlying="SPX", date="2021-03-15")
    before = desk.stored_bytes()
    for cut in cuts:
        with pytest.raises(InputError, match="cut short"):
            desk.take(start + row[:cut], underlying="SPX", date="2021-03-15")
    assert desk.stored_bytes() == before


@pytest.mark.parametrize("footnote", ["End", "Source: the desk, 2021", "Total,6", '"As of 03-15-2021"'])
def test_a_footnote_with_no_line_end_is_no_cut(desk, footnote):
    assert desk.take(TEXT + footnote).rows_kept == 6


def test_gzip_cut_at_any_byte_leaves_the_store_alone(desk):
    packed = gzip.compress(TEXT.encode())
    desk.take(packed)
    before = desk.stored_bytes()
    for cut in range(len(packed)):
        with pytest.raises(InputError):
            desk.take(packed[:cut])
    assert desk.stored_bytes() == before


@pytest.mark.parametrize(
    ("given_input", "message"),
    [("{}/none.csv", "no such file"), ("{}/*.csv", "no data file"), ("{}", "no data file"), ("", "blank"),
     ("ftp://user:secret@127.0.0.1/a.csv", "not a ftp URL.$")],
)  # fmt: skip
def test_inputs_that_name_no_file(desk, given_input, message):
    with pytest.raises(InputError, match=message):
        desk.ingest(given_input.format(desk.folder))


def test_unusable_rows_are_kept_aside_with_line_and_reason(desk):
    rows = chain(strikes=range(3000, 4000, 100))
    rows[1][1], rows[2][5], rows[3][4], rows[4][5], rows[5][0] = "31/02/2021", "twelve", "?", -1.0, ""
    rows[6][5:7], rows[7][2] = ["", "N/A"], "2021-03-12"
    rows[8][5:6] = ["1", "234.5"]
    del rows[9][5]
    assert desk.take(rows).rows_kept == 11
    reasons = ["unreadable_date", "unreadable_number", "unreadable_terms", "implausible_value", "unreadable_underlying",
               "no_value", "expired", "wrong_cell_count", "wrong_cell_count"]  # fmt: skip
    assert desk.rejects() == list(enumerate(reasons, start=2))


@pytest.mark.parametrize("name", ["../../up", "=1+1", "<b>[red]x", 'it\'s "A"', "a/b%20c", ".."])
def test_any_printable_name_is_kept_as_text_inside_the_store(desk, name):
    assert desk.take(prices(), underlying=name).underlyings == (name,)
    assert desk.store.history.partitions(INDEX) == [name]
    assert sorted(path.name for path in desk.folder.iterdir()) == ["in", "store"]


@pytest.mark.parametrize("name", [" ", "x" * 300, "red\x1b[31m", "語" * 40])
def test_a_name_that_cannot_be_stored_is_refused(desk, name):
    with pytest.raises(InputError, match="not a usable name"):
        desk.take(prices(), underlying=name)


def encoded(content):
    return content.encode() if isinstance(content, str) else content


FORMATS = (
    "german",
    "all quoted",
    "utf-16 tabs",
    "zip of gzip",
    "tar",
    "workbook with notes",
    "parquet",
    "json split",
)
TABLES = [
    *map(as_text, (chain(), prices(), grid())),
    *(text.format("2021-03-15") for text in GRIDS.values()),
    website("March 15, 2021 at 5:10 PM EDT"),
    old_website("SPX (S&P 500 INDEX),123.10,+1.2,", ("SPX", "-E", 4.1)),
    "Date,1 mo,6 mo,2 yr\n03/15/21,1.5,1.75,2\n03/16/21,1.5,1.75,2\n",
    "Price,Close,Open\nTicker,^GSPC,^GSPC\nDate,,\n2021-03-15,3950.5,3940\n",
]
CELLS = st.sampled_from(
    ["", "0", "-1", "1e308", "1e-320", "9" * 30, "nan", "1,234", "0M", "9999Y", "1/2/3", "0001-01-01", "2199-12-31",
     "1885-01-01", "2021-03-15 25:61", "SPX", "C", '"', "SPX999999C00000000", "bid", "date", "100%", "\u0663", "\u00b2"]
) | st.text(max_size=6)  # fmt: skip
KEYS = st.sampled_from(["date", "close", "columns", "data", "index", "calls", "strike", "symbol", "", "0"])


@st.composite
def damaged_bytes(draw):
    content = bytearray(encoded(SAVINGS[draw(st.sampled_from(FORMATS))](chain())))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, 1000)) * len(content) // 1000
        new = draw(st.binary(max_size=4))
        content[start : start + draw(st.sampled_from([len(new), len(new), 0, len(content)]))] = new
    return bytes(content)


@st.composite
def damaged_cells(draw):
    rows = [line.split(",") for line in draw(st.sampled_from(TABLES)).splitlines()]
    for _ in range(draw(st.integers(1, 3))):
        row = draw(st.sampled_from(rows))
        row[draw(st.integers(0, len(row) - 1))] = draw(CELLS)
    return "\n".join(map(",".join, rows))


JSON = st.recursive(
    CELLS | st.floats() | st.none(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=12,
).map(json.dumps)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "contents",
    [st.binary(), damaged_bytes(), damaged_cells(), JSON],
    ids=["random", "bytes", "cells", "json"],
)
@settings(max_examples=100, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_no_bytes_give_a_traceback_or_a_half_written_store(desk, contents, data):
    shutil.rmtree(desk.folder / "store", ignore_errors=True)
    path = desk.write("data", encoded(data.draw(contents)))
    try:
        report = desk.ingest(path, underlying="SPX")
    except InputError:
        assert not (desk.folder / "store").exists()
    else:
        assert sum(file.rows_kept for file in report.files) == desk.stored_row_count()
