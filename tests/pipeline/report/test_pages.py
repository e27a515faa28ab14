"""Each page against the tables that it was drawn from."""

import dataclasses
import datetime as dt
import math
import re

import matplotlib
import pytest

from flows.blocks import as_markdown
from flows.summary.run import run_blocks
from pipeline.publish.carried import snapshot
from pipeline.publish.page import render
from pipeline.publish.run import Provenance, publish
from pipeline.store.manifest import UnderlyingOutcome
from pipeline.studies.break_even.stage import break_even
from pipeline.studies.simulation.overnight import simulate
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from tests.pipeline.report.published import HOSTILE, charts_in, page_of, text_of
from tests.pipeline.studies.backtest.markets import day


def frame(run, name):
    return run.table(name).to_pandas()


def amended(run, **fields):
    return dataclasses.replace(run, manifest=run.manifest.model_copy(update=fields))


def test_every_page_is_whole_small_and_self_contained(any_run):
    page = page_of(any_run)
    assert len(page.encode()) < 5_000_000
    assert all(re.match("data:|#", link) for link in re.findall(r' (?:src|href)="([^"]*)"', page))
    assert not re.search(r"\b(nan|None|NaT|inf)\b", text_of(page))
    assert len(charts_in(page)) >= 2
    for drawn in charts_in(page):
        assert sum(bool(re.search("[A-Za-z]{4}", text)) for text in drawn) >= 2, (
            f"an axis has no label: {drawn}"
        )


def test_a_page_is_the_same_every_time_whatever_the_users_matplotlib_settings(backtest_run):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "svg.fonttype": "path"}):
        assert render(backtest_run) == page_of(backtest_run)


def test_the_answer_comes_first_and_is_that_of_the_table(history_run):
    *_, before, latest = frame(history_run, "break_even").query("window == 21").itertuples()
    text = text_of(page_of(history_run))
    answer = text[: text.index("Every tenor and window")]
    assert "Over the last 21 trading days, 1M " in answer
    levels = f"Implied {latest.implied_vol:.1%} Break-even {latest.traded_vol:.1%}"
    assert f"1M vol {latest.vol_verdict} {levels}" in answer
    low, high = (100 * (latest.implied_vol - end) for end in (latest.traded_vol_high, latest.traded_vol_low))
    assert f"95% interval {low:+.2f} to {high:+.2f}" in answer
    change = 100 * (latest.implied_vol - latest.traded_vol - before.implied_vol + before.traded_vol)
    assert f"Change since {before.date.day} {before.date:%b %Y} {change:+.2f}" in answer
    gross, cost = -1000 * latest.traded_vol_pnl, 1000 * latest.traded_vol_cost
    assert f"Selling 1,000 of vega made {gross:+,.0f} After costs {gross - cost:+,.0f}" in answer
    points = -100 * math.log(105 / 95) * latest.implied_skew
    assert f"1M skew {latest.skew_verdict} Implied {points:.2f}" in answer


def test_the_terminal_leads_with_the_same_answer(history_run):
    first = next(run_blocks(history_run))
    assert first.title.removeprefix("SYNTH: ") in text_of(page_of(history_run))
    assert f"vega made {first.rows[0][4]} After costs {first.rows[0][5]}" in text_of(page_of(history_run))


def test_reasons_are_whole_and_the_indexs_distant_past_stays_out(context):
    date, long = day("2021-01-19"), "So many words. " * 50 + "The end."
    found = [
        Finding(day("1983-06-30"), "incomplete_bar", 1, "Long ago."),
        Finding(date, "price_gap", 1, long),
    ]
    context.store.history.replace_all(QUALITY, "SPX", quality_rows("measures", found), section="measures")
    results = break_even(context, "SPX") | simulate(context, "SPX") | snapshot(context, "SPX", date)
    run = publish(
        context,
        results,
        Provenance("run", 1, [UnderlyingOutcome(underlying="SPX", status="published", date=date)]),
    )
    for text in (text_of(page_of(run)), as_markdown(run_blocks(run))):
        assert long in text
        assert "Long ago" not in text


def test_a_run_has_every_section_in_order(history_run):
    assert re.findall("<h2>(.*)</h2>", page_of(history_run))[1:] == [
        "What the trades earned",
        "Track record",
        "History against break-even",
        "Sepp&#39;s expansion",
        "Delta rules",
        "Vol against spot",
        "Simulated P&amp;L",
        "The day&#39;s smiles",
        "Local vol",
        "Data quality",
    ]


def test_the_explain_adds_up_to_the_actual_pnl(history_run):
    pnl = frame(history_run, "daily_pnl").query("delta_rule == 'implied' and structure == 'straddle'")
    row = re.search(
        r"All 39 days((?: [-+]?[\d,.]+){8})", text_of(page_of(history_run)).partition("His Greeks")[2]
    )
    *terms, actual = map(float, row[1].replace(",", "").split())
    assert actual == pytest.approx(10_000 * pnl["actual"].sum(), abs=0.005)
    assert sum(terms) == pytest.approx(actual, abs=0.04)


def test_the_traded_explain_adds_up_to_the_figure_on_the_card(history_run):
    text = text_of(page_of(history_run))
    row = re.search(r"Last 21 days((?: [-+]?[\d,]+){7})", text.partition("The explain")[2])
    *terms, pnl = map(float, row[1].replace(",", "").split())
    assert sum(terms) == pytest.approx(pnl, abs=4)
    assert f"Selling 1,000 of vega made {-pnl:+,.0f} " in text


def test_a_crash_day_is_named_and_does_not_set_the_scale(history_run):
    page = page_of(history_run)
    assert re.search(r"Crosses are off the scale: \d days?, out to -18\.7% and", text_of(page))
    assert re.search(r"Butterfly, cumulative, less \d days? .*? Left out: \S+ on 26 Jan 2021", text_of(page))
    scatter = next(drawn for drawn in charts_in(page) if "Day's return, %" in drawn)
    assert max(float(text.lstrip("\N{MINUS SIGN}")) for text in scatter if text[-1].isdigit()) < 5


def test_synthetic_data_is_marked_and_other_data_is_not(history_run, backtest_run, one_day_run):
    assert "Synthetic data" in text_of(page_of(history_run))[:200]
    assert "Synthetic data" in text_of(page_of(backtest_run))[:200]
    assert "ynthetic" not in text_of(page_of(one_day_run))


def test_one_day_of_history_shows_the_market_and_no_verdict(one_day_run):
    text = text_of(page_of(one_day_run))
    assert "No verdict yet" in text
    assert f"1M vol Implied on 15 Jan 2021 {frame(one_day_run, 'smiles').atm_vol.item():.1%}" in text
    assert "Bid to ask" in text
    assert "History against break-even" not in text


def test_failures_and_breaches_come_before_any_figure(one_day_run):
    opening = text_of(page_of(one_day_run)).partition("No verdict yet")[0]
    assert "breached a quality gate, so this run is not its latest. The vol jumped." in opening
    assert "NDX failed" in opening


@pytest.mark.parametrize(
    ("code", "days_on", "warning"),
    [("poor_fit", 0, "Mind the data. Invented."), ("not_calibrated", 1, "not the newest day received")],
)
def test_a_doubt_about_the_newest_day_stands_above_the_cards(context, code, days_on, warning):
    date = day("2021-01-19")
    finding = Finding(date + dt.timedelta(days_on), code, 1, "Invented.")
    context.store.history.replace_all(QUALITY, "SPX", quality_rows("test", [finding]), section="test")
    outcome = UnderlyingOutcome(underlying="SPX", status="published", date=date)
    run = publish(
        context,
        {QUALITY.in_run: snapshot(context, "SPX", date)[QUALITY.in_run]},
        Provenance("run", 1, [outcome]),
    )
    assert warning in text_of(page_of(run)).partition("Data quality")[0]


def test_users_text_stays_text(one_day_run, allocation_run):
    for run in (one_day_run, allocation_run):
        assert HOSTILE in text_of(page_of(run))
        assert "<img src=x" not in page_of(run)


def test_a_sweep_is_plotted_along_each_axis_of_its_file(sweep_run):
    page, best = page_of(sweep_run), frame(sweep_run, "pnl_stats").nsmallest(1, "std").iloc[0]
    assert re.findall("<h2>Along (.*)</h2>", page) == ["world.schedule", "position.structure", "hedge.steps"]
    least_noise = text_of(page).partition("Least noise")[2].partition("Smallest tail")[0]
    assert f"position.structure = {best['position_structure']}, hedge.steps = 32" in least_noise
    assert any({"2", "8", "32", "hedge.steps, log scale"} <= set(drawn) for drawn in charts_in(page))


def test_a_backtest_leads_with_its_best_scenario_and_says_that_it_was_picked(backtest_run):
    best = frame(backtest_run, "backtest_stats").nlargest(1, "compounded_return").iloc[0]
    text = text_of(page_of(backtest_run))
    assert f"{best['trades']} trades compounded to {best['compounded_return']:+.1%} before costs" in text
    assert f"deepest drawdown of {-best['max_daily_drawdown']:.1%}" in text
    assert f"best of 2 scenarios (hedge.rule = {best['hedge_rule']}), picked with hindsight" in text


def test_an_allocation_names_the_highest_reachable_target(allocation_run):
    reached, missed = frame(allocation_run, "allocations").itertuples()
    text = text_of(page_of(allocation_run))
    assert (
        f"5.00 vol points cannot be reached. The highest reachable is {100 * missed.highest_target:.2f}."
        in text
    )
    assert f"{reached.cash_weight:.0%} in cash" in text
