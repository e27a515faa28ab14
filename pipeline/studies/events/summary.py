"""Events, and whatever is wrong with the calendar, for the terminal."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pipeline.market.findings import DIVIDEND_LEFT_OUT
from pipeline.report.blocks import Block, cell
from pipeline.report.summaries import rows_of
from pipeline.store.runs import Run
from pipeline.studies.events.stage import CLOSED_DAY
from pipeline.studies.events.tables import EVENT_VERDICTS, EVENTS

_MOST_FAULTS = 3


def blocks(run: Run, underlying: str) -> Iterator[Block]:
    if EVENTS.name not in run.table_names:
        return
    rows = rows_of(run, EVENTS.name, underlying=underlying)
    faults = [
        fault
        for code in (CLOSED_DAY, DIVIDEND_LEFT_OUT)
        for fault in newest_faults(rows_of(run, "quality", underlying=underlying, code=code))
    ]
    today = rows and max(row["date"] for row in rows_of(run, "calibrations", underlying=underlying))
    ahead = [
        [row["event"], when(row), cell(row["implied_move"], ".2%"), cell(row["diffusive_vol"], ".2%")]
        for row in rows
        if row["date"] == today
    ]
    header: tuple[str, ...]
    if ahead or faults:
        header = ("Event", "Date", "Implied move", "Vol without it") if ahead else ()
        yield Block(
            f"{underlying}: events and dividends", header, ahead, [f"Mind: {each}" for each in faults]
        )
    if past := rows_of(run, EVENT_VERDICTS.name, underlying=underlying):
        header = ("Event", "Count", "Implied move", "Realised", "Ratio", "Interval", "Verdict")
        yield Block(f"{underlying}: past events", header, list(map(_judged, past)))


def newest_faults(findings: Iterable[Mapping[str, Any]]) -> list[str]:
    """A dividend is left out on each day up to its ex-date, with that day's spot. It is told once."""
    return list({each["detail"].split(" spot of ")[0]: each["detail"] for each in findings}.values())[
        -_MOST_FAULTS:
    ]


def when(row: Mapping[str, Any]) -> str:
    if row["inferred"] and row["earliest_date"] != row["latest_date"]:
        return f"{row['earliest_date']:%Y-%m-%d} to {row['latest_date']:%Y-%m-%d}"
    return f"{row['event_date']:%Y-%m-%d}"


def _judged(row: Mapping[str, Any]) -> list[str]:
    return [
        row["event"],
        str(row["events"]),
        cell(row["implied_move"], ".2%"),
        cell(row["realised_move"], ".2%"),
        cell(row["ratio"], ".2f"),
        f"{row['ratio_low']:.2f} to {row['ratio_high']:.2f}" if row["verdict"] else "-",
        cell(row["verdict"], ""),
    ]
