"""The trading days that events moved: those of the calendar, and those on which an inferred one came to pass."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from compute.surface.surface import Surface
from compute.time import YEAR
from pipeline.conventions.markets import Market
from pipeline.market.schedule import MarketSchedule, next_session

INFERRED = "inferred"

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class EventDay:
    """`date` is the calendar's, and `session` the trading day whose return holds the move."""

    session: dt.date
    date: dt.date
    name: str
    inferred: bool = False


def event_days(
    market: Market,
    schedule: MarketSchedule,
    implied: pa.Table,
    surface_on: Callable[[dt.date], Surface | None],
) -> list[EventDay]:
    """In order, future ones of the calendar included. `implied` has the rows of `implied_events`."""
    found = set(_came_to_pass(market, implied.filter(implied["inferred"]).to_pylist(), surface_on))
    days = {}
    for event in schedule.events:
        day = EventDay(event.session, event.date, event.name)
        # An event of no stated time came after the close if the options still priced it then.
        if not event.overnight and (later := next_session(market, event.session + _DAY)) in found:
            day = replace(day, session=later)
        days[day.session] = day
    days = {day: EventDay(day, day, INFERRED, inferred=True) for day in found} | days
    return [days[day] for day in sorted(days)]


def _came_to_pass(
    market: Market, rows: list[dict[str, Any]], surface_on: Callable[[dt.date], Surface | None]
) -> Iterator[dt.date]:
    """The days on which a step leaves the term structure. The spot's own move has no say in it."""
    still_ahead: dict[dt.date, dt.date] = {}
    for row in rows:
        still_ahead[row["date"]] = min(row["earliest_date"], still_ahead.get(row["date"], dt.date.max))
    for row in rows:
        day = next_session(market, row["date"] + _DAY)
        if day < row["earliest_date"] or still_ahead.get(day, dt.date.max) <= row["latest_date"]:
            continue
        if day >= row["latest_date"]:
            yield day
        elif (before := surface_on(row["date"])) and (after := surface_on(day)):
            maturity = row["expiry_maturity"]
            fall = (
                before.deviation(maturity) ** 2 - after.deviation(maturity - (day - row["date"]) / YEAR) ** 2
            )
            if fall > row["excess_variance"] / 2:
                yield day
