"""Dispersion on the morning page."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from compute.dispersion.correlation import ROUNDING
from compute.dispersion.trade import WEIGHTINGS
from compute.time import tenor_years
from pipeline.report import words
from pipeline.report.canvas import NAVY, ORANGE, PALETTE, TEAL, Canvas
from pipeline.report.parts import Cell, Chart, Listing, Section
from pipeline.report.sources import LEAD_WINDOW, Tables, where
from pipeline.report.summaries import rows_of
from pipeline.studies.dispersion.findings import STAGE
from pipeline.studies.dispersion.tables import BREAK_EVEN_CORRELATION, CORRELATION, DISPERSION_PNL

_MOST_WITH_CHARTS = 3
_CASH_GAMMA = 10_000
_METHOD = (
    "Dispersion sells the index's straddle and buys its members', all hedged daily. Weighted so that their thetas "
    "cancel, it is a bet on correlation, which is rich when that trade made money beyond chance. Vega and gamma "
    "weights hold more of the members, and so are also long their vol."
)
_OUTCOMES = {"rich": "rich", "cheap": "cheap", "undecided": "too close to call"}


def section(tables: Tables) -> Section | None:
    warnings = [words.finding(each["detail"]) for each in rows_of(tables.run, "quality", stage=STAGE)]
    days = tables[CORRELATION.name].dropna(subset="implied_correlation")
    if days.empty:
        return (
            Section("Dispersion", "There is no correlation to show.", warnings=warnings) if warnings else None
        )
    today, windows = (
        _newest(days),
        _newest(tables[BREAK_EVEN_CORRELATION.name].dropna(subset="verdict"), "window"),
    )
    confidence = tables.manifest.settings["break_even"]["confidence"]
    interval = f"{100 * confidence:g}% interval"
    leads = [
        (day, _lead_history(tables, day)) for day in today.drop_duplicates("underlying").to_dict("records")
    ]
    return Section(
        f"Dispersion: {words.joined(day['underlying'] for day, _ in leads)} against the members",
        " ".join(_lead(day, history) for day, history in leads),
        _METHOD,
        warnings,
        charts=[chart for lead in leads[:_MOST_WITH_CHARTS] for chart in _charts(tables, *lead, interval)],
        listings=[_today(today), *[_windows(windows, interval)] * bool(len(windows))],
    )


def _newest(rows: pd.DataFrame, *also: str) -> pd.DataFrame:
    newest = rows.drop_duplicates(["underlying", "tenor", *also], keep="last")
    order = ["underlying", "years", *(["days"] if also else [])]
    return newest.assign(years=newest["tenor"].map(tenor_years)).sort_values(order, kind="stable")


def _own(tables: Tables, name: str, day: dict[str, Any]) -> pd.DataFrame:
    return where(tables[name], underlying=day["underlying"], tenor=day["tenor"])


def _lead_history(tables: Tables, day: dict[str, Any]) -> pd.DataFrame:
    rows = _own(tables, BREAK_EVEN_CORRELATION.name, day)
    windows = sorted(set(rows["window"]) - {0})
    return where(rows, window=min(windows, key=lambda days: abs(days - LEAD_WINDOW), default=0))


def _lead(day: dict[str, Any], history: pd.DataFrame) -> str:
    rest = "; the rest is given their mean vol" if day["covered_share"] < 1 - ROUNDING else ""
    market = (
        f"{day['underlying']} {day['tenor']} implied correlation is {words.fixed(day['implied_correlation'])} on "
        f"{words.day(day['date'])}, from {words.count(day['members'], 'member')} that make up "
        f"{words.percent(day['covered_share'], 0)} of the index{rest}."
    )
    if history.empty or pd.isna((last := history.iloc[-1])["verdict"]):
        return f"{market} There are too few days of trades for a verdict."
    costs = ", but too close to call after costs" if last["net_verdict"] != last["verdict"] else ""
    return (
        f"{market} Over the {words.count(last['days'], 'trading day')} to {words.day(last['date'])} it was "
        f"{_OUTCOMES[last['verdict']]}{costs}: {words.fixed(last['implied_correlation'])} against a break-even of "
        f"{words.fixed(last['break_even_correlation'])}."
    )


def _charts(tables: Tables, day: dict[str, Any], history: pd.DataFrame, interval: str) -> Iterator[Chart]:
    days, trades = _own(tables, CORRELATION.name, day), _own(tables, DISPERSION_PNL.name, day)
    if trades["date"].nunique() < 2:
        return
    subject, canvas = f"{day['underlying']} {day['tenor']}", Canvas("Date", "Correlation", columns=3)
    canvas.line(days["date"], days["implied_correlation"], "Implied", NAVY, zorder=3)
    if days["realised_correlation"].notna().any():
        canvas.line(days["date"], days["realised_correlation"], f"Realised, past {day['tenor']}", TEAL)
    if len(history) > 1:
        level, low, high = (history[f"break_even_correlation{end}"] for end in ("", "_low", "_high"))
        canvas.line(history["date"], level, f"Break-even, past {history['window'].iloc[0]} days", ORANGE)
        canvas.band(history["date"], low, high, interval, ORANGE)
    canvas.focus(2)
    yield canvas.chart(f"{subject} correlation")

    canvas = Canvas("Date", f"P&L per {_CASH_GAMMA:,} of cash gamma", columns=3)
    for weighting, colour in zip(WEIGHTINGS, PALETTE, strict=False):
        rows = where(trades, weighting=weighting)
        canvas.line(
            rows["date"], _CASH_GAMMA * rows["pnl"].cumsum(), f"{weighting.capitalize()}-weighted", colour
        )
    canvas.level()
    yield canvas.chart(f"{subject} dispersion, cumulative P&L before costs")


def _today(today: pd.DataFrame) -> Listing:
    header = (
        "Index",
        "Tenor",
        "Date",
        "Index vol",
        "Members' vol",
        "Implied",
        "Realised",
        "Members",
        "Of the index",
    )
    rows = [
        [
            row.underlying,
            row.tenor,
            words.day(row.date),
            *map(words.percent, (row.index_vol, row.member_vol)),
            *map(words.fixed, (row.implied_correlation, row.realised_correlation)),
            words.fixed(row.members, 0),
            words.percent(row.covered_share),
        ]
        for row in today.itertuples()
    ]
    return Listing("Correlation on the newest day", header, rows, labels=3)


def _windows(windows: pd.DataFrame, interval: str) -> Listing:
    rows: list[list[str | Cell]] = [
        [
            row.underlying,
            row.tenor,
            f"{'Last' if row.window else 'All'} {words.count(row.days, 'day')}",
            *map(words.fixed, (row.implied_correlation, row.break_even_correlation)),
            " to ".join(map(words.fixed, (row.break_even_correlation_low, row.break_even_correlation_high))),
            *(Cell("", verdict) for verdict in (row.verdict, row.net_verdict)),
        ]
        for row in windows.itertuples()
    ]
    header = "Index", "Tenor", "Window", "Implied", "Break-even", interval, "Verdict", "After costs"
    return Listing("Break-even correlation", header, rows, labels=3)
