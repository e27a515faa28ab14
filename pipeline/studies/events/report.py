"""Events and cash dividends on the morning page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline.market.findings import DIVIDEND_LEFT_OUT
from pipeline.report import words
from pipeline.report.canvas import NAVY, ORANGE, Canvas
from pipeline.report.parts import Cell, Chart, Listing, Section
from pipeline.report.sources import Underlying, where
from pipeline.studies.events.stage import CLOSED_DAY, eves
from pipeline.studies.events.summary import newest_faults
from pipeline.studies.events.tables import DIVIDENDS, EVENT_VERDICTS, EVENTS

Row = Mapping[str, Any]

_MOST_DIVIDENDS = 8
_METHOD = (
    "An implied move is the standard deviation of the event's day; the mean size of such a move is four fifths of "
    "it. Break-evens and their verdicts are on ordinary days, with the events taken out of the smile."
)
_OUTCOMES = {"rich": "rich", "cheap": "cheap", "undecided": "chance could explain the gap"}


def events(underlying: Underlying) -> Section | None:
    rows, warnings = underlying.rows(EVENTS.name), _faults(underlying, CLOSED_DAY)
    ahead, judged = (
        _records(where(rows, date=underlying.date)),
        _records(underlying.rows(EVENT_VERDICTS.name)),
    )
    if not (ahead or judged or warnings):
        return None
    past = eves(_records(rows))
    listings = [_ahead(ahead)] * bool(ahead) + [_judged(judged, underlying.interval_name)] * bool(judged)
    charts = [_past_moves(past)] if past else []
    if (
        ahead
        and len(priced := where(rows, event_date=ahead[0]["event_date"]).dropna(subset="implied_move")) > 1
    ):
        charts.append(_run_up(priced))
    lead = " ".join([*map(_next, ahead[:1]), *(_outcome(row) for row in judged if row["verdict"])])
    return Section("Events", lead, _METHOD, warnings, charts=charts, listings=listings)


def dividends(underlying: Underlying) -> Section | None:
    rows, warnings = _records(underlying.rows(DIVIDENDS.name)), _faults(underlying, DIVIDEND_LEFT_OUT)
    if not rows:
        return Section("Dividends", warnings=warnings) if warnings else None
    lead = f"{words.count(sum(not row['ahead'] for row in rows), 'past dividend')} added back to returns."
    if coming := next((row for row in rows if row["ahead"]), None):
        about, cash = "about " * coming["inferred"], words.fixed(coming["amount"])
        lead = f"The next is {about}{cash} a share, {about}on {words.day(coming['date'])}. {lead}"
    cells = [
        [
            words.day(row["date"]),
            "ahead" if row["ahead"] else "paid",
            "the options" if row["inferred"] else "the calendar",
            words.fixed(row["amount"]),
            words.percent(row["share"], 2),
        ]
        for row in rows[-_MOST_DIVIDENDS:]
    ]
    listing = Listing(
        "Cash dividends", ("Ex-date", "", "From", "Cash a share", "Of the price"), cells, labels=3
    )
    return Section("Dividends", lead, warnings=warnings, listings=[listing])


def _records(rows: pd.DataFrame) -> list[Any]:
    return rows.astype(object).where(rows.notna(), None).to_dict("records") if len(rows) else []


def _faults(underlying: Underlying, code: str) -> list[str]:
    return list(map(words.finding, newest_faults(_records(underlying.rows("quality", code=code)))))


def _when(row: Row) -> str:
    if row["inferred"] and row["earliest_date"] != row["latest_date"]:
        return f"between {words.day(row['earliest_date'])} and {words.day(row['latest_date'])}"
    return f"on {words.day(row['event_date'])}"


def _next(row: Row) -> str:
    name = "an event that is inferred from the term structure" if row["inferred"] else f"the {row['event']}"
    if row["implied_move"] is None:
        return f"No move can be read for {name} {_when(row)}, as {row['note']}."
    return (
        f"The options price a move of {words.percent(row['implied_move'])} for {name} {_when(row)}, and a vol of "
        f"{words.percent(row['diffusive_vol'])} without it."
    )


def _outcome(row: Row) -> str:
    return (
        f"The last {row['events']} ({row['event']}) moved {words.percent(row['realised_move'])} against "
        f"{words.percent(row['implied_move'])} priced: {_OUTCOMES[row['verdict']]}."
    )


def _ahead(rows: Sequence[Row]) -> Listing:
    cells = [
        [
            words.heading(row["event"]),
            _when(row).removeprefix("on "),
            words.percent(row["implied_move"]),
            f"{words.percent(row['implied_move_low'])} to {words.percent(row['implied_move_high'])}",
            words.percent(row["diffusive_vol"]),
        ]
        for row in rows
    ]
    return Listing("Ahead", ("Event", "Date", "Implied move", "95% range", "Vol without it"), cells, labels=2)


def _judged(rows: Sequence[Row], interval: str) -> Listing:
    cells: list[list[str | Cell]] = [
        [
            words.heading(row["event"]),
            str(row["events"]),
            words.percent(row["implied_move"]),
            words.percent(row["realised_move"]),
            words.fixed(row["ratio"]),
            f"{words.fixed(row['ratio_low'])} to {words.fixed(row['ratio_high'])}"
            if row["verdict"]
            else "too few",
            Cell("", row["verdict"] or ""),
        ]
        for row in rows
    ]
    return Listing("Past", ("Event", "Count", "Implied", "Realised", "Ratio", interval, "Verdict"), cells)


def _past_moves(past: Sequence[Row]) -> Chart:
    canvas, days = Canvas("Date", "Move, %", columns=3), pd.to_datetime([row["move_date"] for row in past])
    implied, realised = (
        100 * np.array([row[name] for row in past]) for name in ("implied_move", "realised_move")
    )
    canvas.level()
    canvas.bars(days, -implied, implied, "Implied on the eve, each way", NAVY, width=4)
    canvas.dots(days, realised, "Realised", ORANGE, size=7, zorder=4)
    return canvas.chart("Past events", "If they are priced fairly, about two in three fall within their bar.")


def _run_up(rows: pd.DataFrame) -> Chart:
    canvas = Canvas("Date", "Implied move, %", columns=3)
    canvas.line(rows["date"], 100 * rows["implied_move"], "Implied move", NAVY)
    canvas.band(
        rows["date"], 100 * rows["implied_move_low"], 100 * rows["implied_move_high"], "95% range", NAVY
    )
    return canvas.chart("The next event, as each day priced it")
