"""The events stage: each day's implied moves beside what came of them, and the dividends."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from compute.events.verdict import judge_events
from compute.time import YEAR
from pipeline.market.events import EventDay
from pipeline.market.findings import episodes
from pipeline.market.history import MarketHistory
from pipeline.market.schedule import HORIZON, next_session
from pipeline.runtime.context import Context
from pipeline.studies.events.tables import DIVIDENDS, EVENT_VERDICTS, EVENTS
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results

STAGE = "events"
CLOSED_DAY = "event_on_closed_day"

Record = dict[str, Any]

_DAY = dt.timedelta(days=1)
_STALEST = dt.timedelta(days=7)  # an implied move that an event is judged by


def events(context: Context, underlying: str) -> Results:
    history = MarketHistory(context.store, context.settings, underlying)
    priced = _with_outcomes(history)
    records = {
        EVENTS: priced,
        EVENT_VERDICTS: list(_verdicts(priced, context.settings.break_even.confidence)),
        DIVIDENDS: list(_dividends(history)),
    }
    findings = quality_rows(STAGE, _findings(history, priced))
    context.store.history.replace_all(QUALITY, underlying, findings, section=STAGE)
    named = {"underlying": underlying}
    return {
        table: table.in_key_order(
            table.from_records([{name: (row | named)[name] for name in table.schema.names} for row in rows])
        )
        for table, rows in records.items()
    }


def eves(priced: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Of each past event, the last row of `events` before it. The rows are in order of date."""
    known = (row for row in priced if row["realised_move"] is not None and row["implied_move"] is not None)
    last = {row["move_date"]: row for row in known if _DAY <= row["move_date"] - row["date"] <= _STALEST}
    return [last[day] for day in sorted(last)]


def _with_outcomes(history: MarketHistory) -> list[Record]:
    if not (rows := history.implied_events.to_pylist()):
        return []
    prices = history.prices
    returns = dict(zip(prices.return_date.tolist(), prices.bars.log_return.tolist(), strict=True))
    records: dict[tuple[dt.date, dt.date], Record] = {}
    for row in sorted(rows, key=lambda row: row["inferred"]):
        came = next((day for day in history.event_days if _is_of(row, day)), None)
        if came and row["inferred"]:
            row |= {"event_date": came.date, "event": came.name}
        moved = came.session if came else None
        # An inferred step can turn out to be an event of the calendar, whose own row then stands.
        records.setdefault(
            (row["date"], row["event_date"]), row | {"move_date": moved, "realised_move": returns.get(moved)}
        )
    return [records[key] for key in sorted(records)]


def _is_of(row: Record, day: EventDay) -> bool:
    if row["inferred"]:
        return row["earliest_date"] <= day.session <= row["latest_date"]
    return not day.inferred and day.date <= row["latest_date"] <= day.session


def _verdicts(priced: Sequence[Record], confidence: float) -> Iterator[Record]:
    past = eves(priced)
    for name in sorted({row["event"] for row in past}):
        own = [row for row in past if row["event"] == name]
        implied, realised = (
            np.array([row[each] for row in own]) for each in ("implied_move", "realised_move")
        )
        record = judge_events(implied, realised, confidence)
        yield {
            "event": name,
            "date": own[-1]["move_date"],
            "events": len(own),
            "implied_move": math.sqrt(np.mean(implied**2)),
            "realised_move": math.sqrt(np.mean(realised**2)),
            "ratio": record.ratio,
            "ratio_low": record.low,
            "ratio_high": record.high,
            "verdict": record.verdict,
        }


def _dividends(history: MarketHistory) -> Iterator[Record]:
    if (history.market.american is False and not history.schedule.dividends) or not history.latest_day():
        return
    today = history.on(history.latest_day() or dt.date.max)
    for paid in history.prices.splits.up_to(today.date).dividends.applied:
        yield vars(paid) | {"amount": paid.cash, "ahead": False}
    market, declared = today.surface(), today.ahead.ex_times(today.market, today.instant)
    coming = {}
    for time, drop in zip(
        market.curve.dividends.ex_dates.tolist(), market.curve.dividends.drops, strict=True
    ):
        guess = next_session(today.market, max((today.instant + time * YEAR).date(), today.date + _DAY))
        date, cash = guess, float(market.forward(time) * -np.expm1(-drop))
        if time in declared:
            date, cash = declared[time].date, declared[time].cash
        coming[date] = {
            "date": date,
            "amount": cash,
            "share": math.expm1(drop),
            "inferred": time not in declared,
        }
    yield from (row | {"ahead": True} for row in coming.values())


def _findings(history: MarketHistory, priced: Sequence[Record]) -> Iterator[Finding]:
    if not (days := list(history.stamps)):
        return
    first, last = days[0], days[-1]
    for name, date in history.schedule.closed:
        if first <= date <= last + HORIZON:
            detail = (
                f"The {name} of {date} falls on a weekend or holiday, when the market is closed. It is taken to "
                f"come before the open of {next_session(history.market, date)}; check the date."
            )
            yield Finding(min(date, last), CLOSED_DAY, 1, detail)
    for day in history.event_days:
        if first < day.session <= last:
            detail = f"The day's move is an event's ({day.name}), so it is set apart from break-evens and verdicts."
            yield Finding(day.session, "event_set_apart", 1, detail)
    for reason in dict.fromkeys(row["note"] for row in priced if row["note"]):
        dates = np.unique(np.array([row["date"] for row in priced if row["note"] == reason], "datetime64[D]"))
        yield from episodes(dates, "no_implied_move", f"An event has no implied move, as {reason}")
    if priced and "vol_grid" in history.calibrations()["source"].to_pylist():
        detail = "A vol grid's tenors may hold only part of an event, so its implied moves are rough."
        yield Finding(last, "event_on_grid", 1, detail)
