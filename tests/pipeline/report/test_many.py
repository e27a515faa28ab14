"""The page and the summary of many underlyings."""

import re

import pytest

from flows.session import Finished
from flows.summary import summarise
from pipeline.publish.page import render
from tests.pipeline.report.published import HOSTILE, page_of, text_of


@pytest.fixture(scope="module")
def ranking(many_run):
    return many_run.table("ranking").to_pandas().sort_values(["rank", "measure"])


def test_the_ranking_agrees_with_the_break_evens_and_the_planted_edge_leads_it(many_run, ranking):
    judged = ranking.merge(
        many_run.table("break_even").to_pandas(), on=["underlying", "tenor", "window", "date"]
    )
    vol = judged.query("measure == 'vol'")
    assert list(vol["verdict"]) == list(vol["vol_verdict"])
    assert list(vol["rich_by"]) == pytest.approx(list(100 * (vol["implied_vol"] - vol["traded_vol"])))
    assert set(ranking.query("p_value < 0.05")["verdict"]) <= {"rich", "cheap"}
    standing = ranking[ranking["joint_verdict"].isin(["rich", "cheap"])]
    assert standing[["underlying", "measure", "joint_verdict", "rank"]].values.tolist() == [
        ["RICH", "vol", "rich", 1]
    ]


def test_every_name_is_in_the_table_and_has_its_detail(many_run, ranking):
    page = page_of(many_run)
    links = re.findall(r'<a href="#(of-[^"]*)">', page)
    assert len(links) == len(many_run.manifest.underlyings)
    assert sorted(links) == sorted(re.findall(r'class="drawer" id="([^"]*)"', page))
    assert links[0] == "of-RICH"
    assert "1 stands once that is allowed for" in text_of(page)
    assert HOSTILE in text_of(page)
    assert "<img src=x" not in page


def test_a_page_that_would_be_too_large_keeps_its_table_and_its_cards(many_run, monkeypatch):
    monkeypatch.setattr("pipeline.publish.morning.MOST_WITH_CHARTS", 0)
    monkeypatch.setattr("pipeline.publish.page.MOST_BYTES", 1000)
    whole, light = page_of(many_run), render(many_run)
    assert light.count("<table>") == 1 < whole.count("<table>")
    assert light.count("<article") == whole.count("<article")
    assert "Tables left out" in light


def test_the_summary_fits_a_screen(many_run):
    blocks = list(summarise(Finished(many_run)))
    assert sum(len(block.rows) + len(block.notes) + 3 for block in blocks) < 40
    assert (blocks[0].rows[0][0], blocks[0].rows[0][-1]) == ("RICH", "rich vol")
