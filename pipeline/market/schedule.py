"""The events and cash dividends of `corporate_events`, placed on the exchange's trading days."""

from __future__ import annotations

import datetime as dt
import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from operator import attrgetter

from compute.surface.outlook import Outlook
from compute.time import EVENT_LENGTH, YEAR, CalendarTime
from pipeline.conventions.markets import Market
from pipeline.market.actions import Dividend, Split
from pipeline.store.store import Store
from pipeline.tables.inputs import CORPORATE_EVENTS

# Dates and amounts count as known this far ahead, and a day's surface depends on no later one.
HORIZON = dt.timedelta(days=190)

_DAY = dt.timedelta(days=1)
# An event with no time is put this long before the close. A share goes ex this long after the close before,
# when it is too late to exercise for the dividend.
_IN_SESSION, _CUT_OFF = dt.timedelta(hours=2), dt.timedelta(hours=1)


@dataclass(frozen=True)
class Scheduled:
    """`date` is as given, and `session` the trading day whose return holds the move. One session has one."""

    session: dt.date
    date: dt.date
    name: str
    overnight: bool

    def instant(self, market: Market) -> dt.datetime:
        close = market.instant(self.session)
        if not self.overnight:
            return close - _IN_SESSION
        return dt.datetime.combine(self.session, market.opens_at(), close.tzinfo) - EVENT_LENGTH * YEAR


@dataclass(frozen=True)
class MarketSchedule:
    """Each in order. `closed` has the name and date of whatever was given for a day when the market is shut."""

    events: tuple[Scheduled, ...] = ()
    dividends: tuple[Dividend, ...] = ()
    splits: tuple[Split, ...] = ()
    closed: tuple[tuple[str, dt.date], ...] = ()

    def ahead(self, day: dt.date) -> MarketSchedule:
        """All that the day's surface depends on. Cash is for a share of that day."""
        if not (self.events or self.dividends):
            return NOTHING_SCHEDULED
        end, session, date = day + HORIZON, attrgetter("session"), attrgetter("date")
        events = self.events[
            bisect_left(self.events, day, key=session) : bisect_right(self.events, end, key=session)
        ]
        paid = self.dividends[
            bisect_right(self.dividends, day, key=date) : bisect_right(self.dividends, end, key=date)
        ]
        return MarketSchedule(
            events, tuple(replace(each, cash=each.cash * self._shares(day, each.date)) for each in paid)
        )

    def times(self, market: Market, instant: dt.datetime) -> dict[float, Scheduled]:
        """The events that are still to come, by the calendar years to them."""
        years = {CalendarTime.between(instant, each.instant(market)).years: each for each in self.events}
        return {time: each for time, each in years.items() if time > 2 * EVENT_LENGTH}

    def ex_times(self, market: Market, instant: dt.datetime) -> dict[float, Dividend]:
        """Likewise. Quotes that are stamped after the cut-off are still those of a share with its dividend."""
        eves = {market.instant(market.latest_trading_day(each.date - _DAY)): each for each in self.dividends}
        return {
            CalendarTime.between(instant, max(eve, instant) + _CUT_OFF).years: each
            for eve, each in eves.items()
        }

    def outlook(self, market: Market, instant: dt.datetime, infer: bool = False) -> Outlook:
        cash = {time: each.cash for time, each in self.ex_times(market, instant).items()}
        return Outlook(tuple(self.times(market, instant)), cash, HORIZON / YEAR, infer)

    def _shares(self, start: dt.date, end: dt.date) -> float:
        return math.prod(split.ratio for split in self.splits if start < split.date <= end)


NOTHING_SCHEDULED = MarketSchedule()


def load_schedule(store: Store, market: Market) -> MarketSchedule:
    events: dict[dt.date, Scheduled] = {}
    cash: dict[dt.date, float] = {}
    splits, closed = [], []
    for row in store.history.read(CORPORATE_EVENTS, market.name).to_pylist():
        date, name, late = row["date"], row["event"], row["time"] == "after_close"
        if not (is_open := market.is_trading_day(date)) and name != "split":
            closed.append((name, date))
        session = next_session(market, date + _DAY * (late and name != "dividend"))
        if name == "split":
            splits.append(Split(session, row["amount"]))
        elif name == "dividend":
            cash[session] = cash.get(session, 0.0) + row["amount"]
        elif first := events.get(session):
            events[session] = replace(first, name=f"{first.name} and {name}")
        else:
            events[session] = Scheduled(session, date, name, bool(row["time"]) or not is_open)
    dividends = tuple(Dividend(*each) for each in sorted(cash.items()))
    return MarketSchedule(
        tuple(events[day] for day in sorted(events)), dividends, tuple(splits), tuple(closed)
    )


def next_session(market: Market, date: dt.date) -> dt.date:
    """`date` if the market trades on it, else the first day after it on which it does."""
    while not market.is_trading_day(date):
        date += _DAY
    return date
