"""From a vendor's files to the summary and the page."""

from dataclasses import replace

import pytest

from flows.jobs.run import run
from flows.session import Session
from flows.summary import summarise
from pipeline.runtime.fanout import InProcess
from pipeline.settings import Settings
from pipeline.synthetic.stock import MOVE
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, QUOTES
from tests.pipeline.report.published import page_of, text_of
from tests.pipeline.studies.events.stocks import NAME, STOCK


def test_a_run_publishes_events_and_dividends_and_says_what_is_wrong_with_the_calendar(context, tmp_path):
    stock = replace(STOCK, days=4, first_event=2, first_dividend=1, event_every=18, weeklies=2)
    *_, calendar = files = stock.write(tmp_path / "files", QUOTES, INDEX, CORPORATE_EVENTS)
    with calendar.open("a") as more:
        more.write(f"{NAME},2015-05-25,investor day,,\n{NAME},2015-02-03,dividend,150,\n")
    settings = Settings(simulation={"worlds": []}, smiles={"tenors": ["1M"]})
    finished = run(Session(context.store, settings, InProcess()), list(map(str, files)))

    events = finished.run.table("events").to_pandas()
    assert events.implied_move.tolist() == pytest.approx([MOVE] * len(events), abs=0.002)
    assert events.realised_move.notna().tolist() == (events.event_date == stock.dates[2]).tolist()
    notes = " ".join(note for block in summarise(finished) for note in block.notes)
    page = text_of(page_of(finished.run))
    for told in (notes, page):
        assert "The investor day of 2015-05-25 falls on a weekend or holiday" in told
        assert "The dividend of 150 on 2015-02-03 is at or above the spot" in told
    assert "The options price a move of 6.0% for the earnings on 2 Feb 2015" in page
    assert "1 past dividend added back to returns" in page
