"""Positions through whole runs: the page, the webhook, the commands that read, and the what-if."""

import datetime as dt
import html
import shutil

import pandas as pd
import pytest

import skewline
from flows.jobs.run import run, scheduled_run
from flows.session import Session, completed
from flows.summary import summarise
from pipeline.conventions.business_day import BusinessDay
from pipeline.publish.export import csv_chunks
from pipeline.publish.query import Query, select
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.book.holdings import fingerprints
from pipeline.synthetic import write_demo
from pipeline.tables.inputs import VOL_GRID
from tests.pipeline.market.stores import grid_rows, put
from tests.servers import webhook_receiver
from tests.stores import SMALL, contents

HOSTILE = '=HYPERLINK("x")<script>alert(1)</script>'
QUIET = SMALL | {"simulation": {"worlds": []}}
UNKNOWN = "date,book,underlying,quantity\n2024-01-05,007,NOSUCH,5\n"


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Four days of the demo, and its book once more under a name that is trouble and over its limits."""
    folder = tmp_path_factory.mktemp("book")
    *_, positions = write_demo(folder / "inbox", days=4)
    pd.read_csv(positions).assign(book=HOSTILE).to_csv(folder / "inbox" / "more.csv", index=False)
    (folder / "inbox" / "unknown.csv").write_text(UNKNOWN)
    book = {"limits": {"stress_loss": 1e12}, "limits_of": {HOSTILE: {"vega": 1.0}, "Misspelt": {"var": 5.0}}}
    with webhook_receiver() as (url, received), pytest.MonkeyPatch.context() as patch:
        patch.setattr("pipeline.publish.morning.MOST_WITH_CHARTS", 0)
        session = Session(
            Store.at(str(folder / "store")), Settings(**QUIET, book=book, webhook=url), InProcess()
        )
        return completed(run(session, [str(folder / "inbox")])), received, folder


def test_a_breach_is_on_top_of_the_page_and_goes_to_the_webhook_and_fails_nothing(night):
    finished, received, _ = night
    limits = finished.run.table("book_limits").to_pandas().set_index(["book", "measure"]).status
    assert limits[HOSTILE, "vega"] == "breached"
    assert (limits["Misspelt", "var"], limits["007", "stress_loss"]) == ("unchecked", "unchecked")
    (message,) = received
    assert (message["error"], message["notice"].count("Limit breach")) == (None, 1)
    assert HOSTILE in message["notice"]
    page = finished.run.content("report.html").decode()
    assert page.index("Limit breach") < page.index("Day&#39;s P&amp;L") < page.index("SYNTH on")
    for title in (
        "Why it moved",
        "Vega by tenor and strike",
        "P&L if spot and vol moved now",
        "99% VaR against",
    ):
        assert html.escape(title) in page


def test_book_names_stay_text(night):
    finished, _, folder = night
    page = finished.run.content("report.html").decode()
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page
    totals = select(Store.open(str(folder / "store")), Query("book_totals"))
    assert totals["book"].to_pylist() == ["007", HOSTILE, "Synthetic desk"]
    assert b"\"'=HYPERLINK" in b"".join(csv_chunks(totals))


def test_the_summary_and_the_reader_show_what_is_not_valued(night):
    finished, _, folder = night
    (books,) = (block for block in summarise(finished) if block.title == "Books")
    assert [row[-1] for row in books.rows] == ["INCOMPLETE", "complete", "complete"]
    assert "unknown_underlying" in set(skewline.open_store(folder / "store").table("book_positions").status)


def test_a_what_if_values_a_frame_as_the_run_did_and_stores_nothing(night):
    _, _, folder = night
    store, before = skewline.open_store(folder / "store"), contents(folder / "store")
    held = pd.read_csv(folder / "inbox" / "positions.csv").query("date == '2024-01-05'").drop(columns="date")
    published = store.table("book_totals").iloc[-1]
    same, doubled = (
        skewline.value_book(each, store=store)["book_totals"].iloc[0]
        for each in (held, pd.concat([held, held]))
    )
    figures = ["value", "vega", "var", "stress_loss"]
    assert same[figures].tolist() == pytest.approx(published[figures].tolist())
    assert doubled[figures].tolist() == pytest.approx((2 * published[figures]).tolist())
    earlier = skewline.value_book(held, store=store, date="2024-01-03")
    assert (set(earlier["book_positions"].date), set(earlier["book_var"].days)) == (
        {dt.date(2024, 1, 3)},
        {1},
    )
    assert contents(folder / "store") == before
    with pytest.raises(skewline.InputError, match=r"^positions"):
        skewline.value_book(held.drop(columns="quantity"), store=store)


def test_positions_alone_give_a_run_that_says_what_is_missing(tmp_path):
    (tmp_path / "positions.csv").write_text(UNKNOWN)
    session = Session(Store.at(str(tmp_path / "store")), Settings(), InProcess())
    finished = completed(run(session, [str(tmp_path / "positions.csv")]))
    assert finished.run.table("book_positions")["status"].to_pylist() == ["unknown_underlying"]
    assert finished.run.table("book_totals")["value"].to_pylist() == [None]
    assert "None of its positions could be valued." in finished.run.content("report.html").decode()
    assert list(summarise(finished))


def test_new_positions_start_a_scheduled_run_although_the_market_has_no_news(night, session, tmp_path):
    shutil.copytree(night[2] / "store", tmp_path / "store")
    inbox = tmp_path / "late.csv"
    inbox.write_text("date,book,underlying,quantity\n2024-01-05,Late,SYNTH,5\n")
    shut = BusinessDay(dt.date(2024, 1, 5), follows_session=False, on_trading_day=False)
    first, again = (scheduled_run(session(**QUIET, inputs=[str(inbox)]), lambda _: shut) for _ in range(2))
    assert "Late" in first.run.table("book_totals")["book"].to_pylist()
    assert again.skipped


def test_the_demos_book_stays_out_of_real_runs(night, context):
    shutil.copytree(night[2] / "store" / "tables", f"{context.store.url}/tables")
    assert "positions/Synthetic desk" in fingerprints(context.store, context.settings)
    put(context, VOL_GRID, grid_rows([dt.date(2024, 1, 5)], [4700.0], [0.2]))
    assert "positions/Synthetic desk" not in fingerprints(context.store, context.settings)
