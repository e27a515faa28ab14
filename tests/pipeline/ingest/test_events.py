"""Corporate events, and what a chain says beside its quotes."""

import datetime as dt

import pytest

from pipeline.errors import InputError
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, QUOTES, VENDOR_FIGURES
from tests.pipeline.ingest.samples import chain

HEADER = "underlying,date,event,amount,time\n"


def events(desk, name="ACME"):
    rows = desk.cells("date", "event", "amount", "time", table=CORPORATE_EVENTS, name=name)
    return [(str(date), *rest) for date, *rest in rows]


def test_events_may_lie_ahead_or_on_closed_days_and_have_any_name(desk):
    report = desk.ingest(
        desk.write(
            "a.csv",
            HEADER + "ACME,2021-01-28,Earnings,,AMC\nACME,2021-02-05,Cash Dividend,$0.82,\n"
            "acme,2021-03-14,Investor Day,,\nACME,2049-04-29,earnings,,before_open\nACME,2049-07-29 16:30,earnings,,\n",
        )
    )
    assert events(desk) == [
        ("2021-01-28", "earnings", None, "after_close"),
        ("2021-02-05", "dividend", 0.82, None),
        ("2021-03-14", "investor day", None, None),
        ("2049-04-29", "earnings", None, "before_open"),
        ("2049-07-29", "earnings", None, "after_close"),
    ]
    assert report.underlyings == ()
    assert not report.files[0].notes
    assert not desk.findings("ACME")


@pytest.mark.parametrize(
    ("event", "written", "shares"),
    [
        ("split", "4", 4),
        ("split", "4:1", 4),
        ("Stock Split", "3-for-2", 1.5),
        ("split", "1/10", 0.1),
        ("reverse split", "10:1", 0.1),
    ],
)
def test_a_split_is_new_shares_for_one_old(desk, event, written, shares):
    desk.take(f"{HEADER}ACME,2021-03-15,{event},{written},\n")
    assert events(desk) == [("2021-03-15", "split", shares, None)]


def test_an_amount_or_time_that_cannot_be_read_is_set_aside(desk):
    good = "".join(f"ACME,2021-0{month}-01,dividend,1,\n" for month in (4, 6, 7, 9))
    desk.take(
        f"{HEADER}{good}ACME,2021-03-15,split,,\nACME,2021-03-16,dividend,2%,\nACME,2021-03-17,earnings,,soon\n"
    )
    assert desk.rejects("ACME") == [(6, "no_value"), (7, "unreadable_number"), (8, "unreadable_terms")]


def test_a_later_file_corrects_an_earlier_one(desk):
    desk.take(f"{HEADER}ACME,2021-03-15,dividend,0.5,\nACME,2021-03-15,earnings,,bmo\n", "a.csv")
    desk.take(f"{HEADER}ACME,2021-03-15,dividend,0.6,\nACME,2021-03-15,special dividend,2,\n", "b.csv")
    assert events(desk) == [
        ("2021-03-15", "dividend", 2.6, None),
        ("2021-03-15", "earnings", None, "before_open"),
    ]


def test_yahoos_dividends_are_stored_as_they_were_paid(desk):
    text = "Date,Dividends,Stock Splits\n2020-08-07 00:00:00-04:00,0.205,0.0\n"
    text += "2020-08-31 00:00:00-04:00,0.0,4.0\n2020-11-06T05:00:00.000Z,0.205,0.0\n"
    assert desk.take(text, underlying="ACME").set_aside == {}
    assert [row[:3] for row in events(desk)] == [
        ("2020-08-07", "dividend", 0.82),
        ("2020-08-31", "split", 4),
        ("2020-11-06", "dividend", 0.205),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Ex/EFF Date,Type,Cash Amount,Record Date\n03/15/2021,Cash,$0.25,03/16/2021",
            ("dividend", 0.25, None),
        ),
        ("ticker,execution_date,split_from,split_to\nACME,2021-03-15,2,3", ("split", 1.5, None)),
        ("Symbol,Earnings Date,When\nACME,2021-03-15,time-pre-market", ("earnings", None, "before_open")),
        ("date,ticker,action,value\n2021-03-15,ACME,dividend,0.25", ("dividend", 0.25, None)),
        ("date,ticker,event,amount,price\n2021-03-15,ACME,dividend,0.25,50", ("dividend", 0.25, None)),
    ],
)
def test_other_vendors_events(desk, text, expected):
    desk.take(text + "\n", underlying="ACME")
    assert events(desk) == [("2021-03-15", *expected)]


@pytest.mark.parametrize("more", ["Dividends,Stock Splits", "event,amount"])
def test_prices_with_events_beside_them_are_prices(desk, more):
    desk.take(f"Date,Close,{more}\n2021-03-15,50,,\n2021-03-16,51,1,2\n", underlying="ACME")
    assert desk.cells("close", table=INDEX, name="ACME") == [50, 51]
    assert not events(desk)


def test_events_that_name_no_underlying_are_refused(desk):
    with pytest.raises(InputError, match="--underlying"):
        desk.take("Date,Dividends\n2021-03-15,0.5\n")


def with_figures(rows, vols):
    return [
        [*rows[0], "IV", "Last Trade Date"],
        *([*row, vol, "2021-03-12"] for row, vol in zip(rows[1:], vols, strict=True)),
    ]


@pytest.mark.parametrize("vols", [(0.25, -1, 0, "n/a", 0.2, "x"), (25, -1, 0, "", 20, 0.001)])
def test_a_chains_own_vols_and_last_trades_are_kept_beside_its_quotes(desk, vols):
    desk.take(chain())
    stamps = desk.store.history.stamps(QUOTES, "SPX")
    assert desk.take(with_figures(chain(), vols)).set_aside == {}
    assert desk.cells("vendor_vol", table=VENDOR_FIGURES) == [0.25, None, None, None, 0.2, None]
    assert set(desk.cells("last_trade_date", table=VENDOR_FIGURES)) == {dt.date(2021, 3, 12)}
    assert desk.store.history.stamps(QUOTES, "SPX") == stamps


def test_a_vendors_figures_go_with_the_quote_that_they_came_with(desk):
    desk.take(with_figures(chain(), [0.2] * 6), "a.csv")
    desk.take(chain(strikes=(3900.0,), shift=1), "b.csv")
    assert desk.cells("strike", table=VENDOR_FIGURES) == [2500, 2500, 4000, 4000]


def test_an_event_that_is_moved_or_called_off_is_not_stored_twice(desk):
    past = f"{HEADER}ACME,2021-01-28,earnings,,\n"
    desk.take(
        f"{past}ACME,2021-04-28,earnings,,\nACME,2021-04-28,dividend,1,\nACME,2021-09-01,split,2,\n", "a.csv"
    )
    desk.take(f"{past}ACME,2021-04-28,earnings,,\nACME,2021-04-28,dividend,1,\n", "a.csv")
    desk.take(f"{HEADER}ACME,2021-05-04,earnings,,\n", "b.csv")
    assert [row[:2] for row in events(desk)] == [
        ("2021-01-28", "earnings"),
        ("2021-04-28", "dividend"),
        ("2021-05-04", "earnings"),
    ]
    assert desk.rejects("ACME") == [(None, "superseded")]
