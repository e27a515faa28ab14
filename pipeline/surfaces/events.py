"""What a day's fit makes of the events and dividends ahead, as rows and findings."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from compute.events.implied import ImpliedEvent, expected_absolute_move
from compute.time import EVENT_LENGTH, YEAR
from pipeline.conventions.markets import Market
from pipeline.market.events import INFERRED
from pipeline.market.findings import DIVIDEND_LEFT_OUT
from pipeline.market.schedule import MarketSchedule, next_session
from pipeline.tables.events import IMPLIED_EVENTS
from pipeline.tables.quality import Finding

_RANGE = 1.96  # standard errors


def event_rows(
    market: Market, instant: dt.datetime, ahead: MarketSchedule, events: Sequence[ImpliedEvent]
) -> pa.Table:
    scheduled, records = ahead.times(market, instant), {}

    def session(years: float) -> dt.date:
        """The first whose close comes at or after that time."""
        moment = instant.astimezone(dt.UTC) + years * YEAR
        day = next_session(market, moment.astimezone(instant.tzinfo).date())
        return day if moment <= market.instant(day) else next_session(market, day + dt.timedelta(days=1))

    for event in events:
        if event.inferred:
            name, date = INFERRED, session(event.time)
            span = session(event.after + EVENT_LENGTH), session(event.before - EVENT_LENGTH)
        else:
            given = scheduled[event.time]
            name, date, span = given.name, given.date, (given.session, given.session)
        date = span[1] if date in records else date  # one before the open and one after the close
        records[date] = {
            "date": instant.date(),
            "event_date": date,
            "event": name,
            "inferred": event.inferred,
            "earliest_date": span[0],
            "latest_date": span[1],
            "implied_move": event.move(),
            "implied_move_low": event.move(-_RANGE),
            "implied_move_high": event.move(_RANGE),
            "expected_absolute_move": expected_absolute_move(event.move()),
            "diffusive_vol": event.diffusive_vol,
            "note": event.reason or None,
            "excess_variance": event.excess,
            "maturity": event.time,
            "expiry_maturity": event.before,
        }
    return IMPLIED_EVENTS.from_records(list(records.values()))


def dividend_findings(
    market: Market, instant: dt.datetime, ahead: MarketSchedule, spot: float, ex_times: Iterable[float]
) -> Iterator[Finding]:
    """`ex_times` are those of the dividends in the forward."""
    declared, used = ahead.ex_times(market, instant), set(ex_times)
    for dividend in (each for time, each in declared.items() if time not in used):
        fault = "is at or above" if dividend.cash >= spot else "does not show in the options' forwards, on"
        detail = (
            f"The dividend of {dividend.cash:g} on {dividend.date} {fault} the spot of {spot:.2f}, and is "
            "left out of the forward. Give cash for one share, in the unit of the strikes."
        )
        yield Finding(instant.date(), DIVIDEND_LEFT_OUT, 1, detail)
    if count := len(used - declared.keys()):
        detail = (
            "Cash dividends were sized and dated from the American quotes; declare them in corporate events."
        )
        yield Finding(instant.date(), "dividend_from_quotes", count, detail)
