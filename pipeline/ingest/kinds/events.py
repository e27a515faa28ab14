"""Corporate events. Their dates may lie ahead, or on a day when the market is closed."""

import datetime as dt
import math
import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.conventions.markets import Market, market_for
from pipeline.ingest.cells.dates import hours, parse_clock, parse_moment
from pipeline.ingest.cells.numbers import is_missing, parse_number
from pipeline.ingest.columns import plain
from pipeline.ingest.kinds.kind import RESCHEDULED_WITHIN, InputKind, Parsed
from pipeline.ingest.layouts import events
from pipeline.ingest.naming import underlyings
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.timing import local_time
from pipeline.tables.inputs import CORPORATE_EVENTS

_EVENTS = {
    "dividend": "(ex|regular|special|extra|interim|final|quarterly)?(cash)?div(idends?)?",
    "split": "(forward|reverse)?(stock|share)?splits?",
    "earnings": "(quarterly|q[1-4])?earnings?(release|report|announcement|date)?",
}
_TIMES = {
    "before_open": "(time)?(before(the)?(market)?(open|bell)?|pre(market|open)?)|bmo|bto|am|morning",
    "after_close": "(time)?(after(the)?(market)?(close|hours|bell)?|post(market|close)?)|amc|pm|evening",
    "": "|(time)?notsupplied|tns|tas|tb[ad]|dm[ht]|during.*|intraday|unknown|unspecified|na|nan|none|null",
}
_RATIO = re.compile(r"([\d.,]+)[\s-]*(?::|/|for)[\s-]*([\d.,]+)(?::00)?", re.I)  # a spreadsheet adds seconds


def parse_events(records: Records, reading: SheetReading) -> Parsed:
    names = underlyings(records, reading)
    written = records.converted("event", lambda text: " ".join(text.lower().split()), object)
    kinds = records.converted("event", _event, object)
    records.set_aside(kinds == "", Reason.unreadable_terms)
    dates, times = _dates_and_times(records, reading, names)
    # A dividend or a split takes effect at the open, whatever its row says.
    untimed = np.array([time is None for time in times], bool) & ~np.isin(kinds, ("dividend", "split"))
    records.set_aside(untimed, Reason.unreadable_terms)
    amounts = _amounts(records, kinds, written)
    if reading.layout.name == "yahoo_actions":
        amounts = _as_paid(records, reading, names, dates, kinds, amounts)
    amounts = _added_up(records, reading, names, dates, np.where(kinds == "dividend", written, ""), amounts)
    return Parsed(
        names,
        dates,
        {"event": kinds, "amount": amounts, "time": pa.array([time or None for time in times], pa.string())},
    )


def _event(text: str) -> str:
    known = (name for name, pattern in _EVENTS.items() if re.fullmatch(pattern, plain(text)))
    return next(known, " ".join(text.lower().split()))


def _dates_and_times(
    records: Records, reading: SheetReading, names: NDArray[np.object_]
) -> tuple[NDArray[np.datetime64], list[str | None]]:
    markets = {name: market_for(name, reading.settings) for name in set(names)}
    days: list[dt.date | None] = []
    times: list[str | None] = []
    for name, date, time in zip(
        names, *(records.text(role).to_pylist() for role in ("date", "time")), strict=True
    ):
        moment = parse_moment(date, reading.date_order)
        moment = moment and local_time(markets[name], moment)
        days.append(moment.date() if moment else None)
        times.append(_time(markets[name], moment, time) if moment else "")
    dates = np.array(days, "M8[D]")
    records.set_aside(np.isnat(dates), Reason.unreadable_date)
    return dates, times


def _time(market: Market, moment: dt.datetime, text: str) -> str | None:
    """Empty for a time in the session or an unknown one, None for a text that is no time."""
    word = next((name for name, pattern in _TIMES.items() if re.fullmatch(pattern, plain(text))), None)
    hour = hours(moment) if word == "" else parse_clock(text)
    if word or math.isnan(hour):
        return word
    if 0 < hour < hours(market.opens_at()):
        return "before_open"
    return "after_close" if hour >= hours(market.closes_at(moment.date())) else ""


def _amounts(
    records: Records, kinds: NDArray[np.object_], written: NDArray[np.object_]
) -> NDArray[np.float64]:
    split, dividend = kinds == "split", kinds == "dividend"
    amounts = np.full(len(records), np.nan)
    for role, own in (("amount", np.ones(len(records), bool)), ("dividend", dividend), ("split", split)):
        mark = records.marks.get(role, ".")
        numbers = records.converted(role, lambda text: parse_number(text, mark))  # noqa: B023 - used at once
        numbers = np.where(split & np.isnan(numbers), records.converted(role, _ratio), numbers)
        given = own & np.isnan(amounts) & ~is_missing(records.text(role))
        percent = records.converted(role, lambda text: "%" in text, bool)  # a yield, not cash
        records.set_aside(
            given & (split | dividend) & (np.isnan(numbers) | percent), Reason.unreadable_number
        )
        amounts = np.where(given, numbers, amounts)
    if "old_shares" in records:
        amounts /= records.prices("old_shares")
    # A reverse split is also spoken of as 10 for 1.
    reverse = np.array(["reverse" in text for text in written], bool)
    amounts = np.where(split & reverse & (amounts > 1), 1 / amounts, amounts)
    records.set_aside((split | dividend) & (amounts < 0), Reason.implausible_value)
    records.set_aside((split | dividend) & ~(amounts > 0) | split & (amounts == 1), Reason.no_value)
    return amounts


def _ratio(text: str) -> float:
    """New shares for one old, from 4:1, 4-for-1 or 1/10."""
    if not (found := _RATIO.fullmatch(text)):
        return math.nan
    new, old = map(parse_number, found.groups())
    return new / old if old else math.nan


def _as_paid(
    records: Records, reading: SheetReading, names: NDArray, dates: NDArray, kinds: NDArray, amounts: NDArray
) -> NDArray[np.float64]:
    """Yahoo divides each dividend by the splits that came after it, while strikes and spots stay as they were."""
    paid = amounts.copy()
    for split in np.flatnonzero(records.usable & (kinds == "split")):
        earlier = records.usable & (kinds == "dividend") & (names == names[split]) & (dates < dates[split])
        paid[earlier] *= amounts[split]
        if earlier.any():
            reading.note(
                "Yahoo divides dividends by later splits. They are multiplied back to the cash paid."
            )
    return np.round(paid, 10)


def _added_up(
    records: Records, reading: SheetReading, names: NDArray, dates: NDArray, labels: NDArray, amounts: NDArray
) -> NDArray[np.float64]:
    """A regular and a special dividend on one day are one payment. Under the same label, the later corrects."""
    payments: dict[tuple, dict[str, int]] = {}
    for index in np.flatnonzero(records.usable & (labels != "")).tolist():
        payments.setdefault((names[index], dates[index]), {})[labels[index]] = index
    totals = amounts.copy()
    for parts in (list(each.values()) for each in payments.values() if len(each) > 1):
        totals[parts] = amounts[parts].sum()
        reading.note("Dividends of different kinds on one day are added up.")
    return totals


def _rescheduled(rows: pa.Table) -> NDArray[np.bool_]:
    """No company reports or splits twice in three weeks, or pays twice in four days: the later file is right."""
    dates, kinds, sources = (rows[name].to_numpy() for name in ("date", "event", "source"))
    stored, moved = rows["line"].is_null().to_numpy(), np.zeros(rows.num_rows, bool)
    reach = {"earnings": RESCHEDULED_WITHIN, "split": RESCHEDULED_WITHIN, "dividend": np.timedelta64(4, "D")}
    for row in np.flatnonzero(~stored & np.isin(kinds, list(reach))):
        near = (kinds == kinds[row]) & (abs(dates - dates[row]) <= reach[kinds[row]])
        moved[:row] |= (near & (stored | (sources != sources[row])))[:row]
    return moved


EVENTS = InputKind(
    "events",
    CORPORATE_EVENTS,
    (events.row_per_event, events.column_per_event),
    parse_events,
    numbers=("amount", "dividend", "split", "old_shares"),
    rescheduled=_rescheduled,
)
