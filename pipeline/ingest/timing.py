"""The trading day that each record belongs to, and the hour of its snapshot."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.conventions.markets import Market, market_for
from pipeline.ingest.cells.dates import ORDERS, hours, parse_clock, parse_moment
from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.cells.symbols import parse_symbols
from pipeline.ingest.columns import file_name, plain
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records, distinct
from pipeline.ingest.spelling import parsed_days
from pipeline.ingest.usual_names import STAMP_NAMES

# Cboe's overnight sessions: from this date on, quotes between this hour and the open are live.
_OVERNIGHT_ROOTS = ("SPX", "XSP", "VIX")
_OVERNIGHT_FROM = ((dt.date(2015, 3, 9), dt.time(3)), (dt.date(2021, 11, 22), dt.time(0)))
_EVENING_OPEN = dt.time(20, 15)
_DATE_IN_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d([-_.]?)\d\d\1\d\d(?!\d)")
_LONGEST_LULL_DAYS = 7  # without a trade in a whole chain
_NEXT_SESSION_DAYS = 4  # a download after a long weekend can hold some overnight trades


@dataclass(frozen=True)
class Timing:
    dates: NDArray[np.datetime64]
    hours: NDArray[np.float64]  # NaN for the close


def trading_times(records: Records, reading: SheetReading, names: NDArray[np.object_]) -> Timing:
    """Records with no date, or dated on a day when their market was closed, are set aside."""
    texts, text_of = records.distinct("date")
    clocks, clock_of = records.distinct("time")
    underlyings, name_of = distinct(pa.array(names, pa.string()))
    markets = [market_for(name, reading.settings) for name in underlyings]
    if currency := reading.layout.currency:
        foreign = np.array([market.assumed and market.currency != currency for market in markets], bool)
        records.set_aside(foreign[name_of], Reason.unknown_market)

    shape = (len(markets), len(texts), len(clocks))
    cases, case_of = np.unique(np.ravel_multi_index((name_of, text_of, clock_of), shape), return_inverse=True)
    moments = [_past_moment(text, reading.date_order) for text in texts]
    fetched = _are_download_stamps(moments, reading)
    dates, snapshots, closed = [], [], []
    for name, text, clock in zip(*(each.tolist() for each in np.unravel_index(cases, shape)), strict=True):
        market, moment = markets[name], moments[text]
        if "date" not in records:
            moment = _undated_moment(market, reading)
        elif moment and fetched:
            moment = _quoted_moment(market, moment, reading)
        date, hour = _snapshot(market, moment, clocks[clock]) if moment else (None, math.nan)
        dates.append(date)
        snapshots.append(hour)
        closed.append(date is not None and not market.is_trading_day(date))
    timing = Timing(np.array(dates, "M8[D]")[case_of], np.array(snapshots)[case_of])
    records.set_aside(np.isnat(timing.dates), Reason.unreadable_date)
    records.set_aside(np.array(closed, bool)[case_of], Reason.not_a_trading_day)
    return timing


def calendar_days(records: Records, reading: SheetReading) -> NDArray[np.datetime64]:
    """Dates that need no exchange's calendar, as those of interest rates."""
    if "date" not in records:
        return np.full(len(records), _given_date(reading), "M8[D]")
    order = reading.date_order
    dates = records.converted(
        "date", lambda text: (moment := _past_moment(text, order)) and moment.date(), "M8[D]"
    )
    records.set_aside(np.isnat(dates), Reason.unreadable_date)
    return dates


def expiry_days(
    records: Records, reading: SheetReading, names: NDArray[np.object_]
) -> NDArray[np.datetime64]:
    """An expiry written as an instant, such as local midnight in UTC, falls on its exchange's date."""
    market = market_for(next(filter(None, names), ""), reading.settings)
    return records.converted(
        "expiry",
        lambda text: (moment := parse_moment(text, reading.date_order)) and local_time(market, moment).date(),
        "M8[D]",
    )


def unused_date_column(reading: SheetReading) -> str | None:
    """The label of a column of dates that was not recognised."""
    header, used = reading.header, {place for part in reading.layout.parts for place in part.values()}
    unused = (column for column in range(len(header.labels)) if column not in used)
    dated = (
        column for column in unused if not any(parse_number(cell) < 1e7 for cell in header.sample(column))
    )
    return next((header.labels[column] for column in dated if header.holds_dates(column)), None)


def check_against_trades(records: Records, reading: SheetReading) -> None:
    """A chain cannot be older than its latest trade, and is seldom much newer."""
    trades = parsed_days(records, "last_trade", reading.date_order)
    if reading.layout.download_stamp or np.isnat(trades).all():
        return
    latest: dt.date = max(trades[~np.isnat(trades)].tolist())
    if "date" in records:
        dates = parsed_days(records, "date", reading.date_order)
        expiring = dates == parse_symbols(records.text("symbol")).expiry
        if expiring.all() and (dates.max().item() - latest).days > _LONGEST_LULL_DAYS:
            raise reading.error(
                f"its column {reading.label('date')!r} holds the expiry, not the day of the quotes. Call it "
                f"`expiry`, and give the day, such as --date {latest}."
            )
        return
    given = reading.settings.date
    if given is None:
        raise reading.error(
            f"the file does not say which day its quotes are of; its latest trade is of {latest}. "
            f"Give the day, such as --date {latest}."
        )
    if (latest - given).days > _NEXT_SESSION_DAYS:
        raise reading.error(f"it has a trade of {latest}, after --date {given}. Give the day of its quotes.")
    if latest != given:
        reading.note(f"Its latest trade is of {latest}, not of --date {given}: check the date.")


def _are_download_stamps(moments: list[dt.datetime | None], reading: SheetReading) -> bool:
    """A chain of one day whose only date is a `timestamp` or the like was stamped by whoever fetched it."""
    known = [moment for moment in moments if moment]
    one_day = len({moment.date() for moment in known}) == 1 and all(hours(moment) for moment in known)
    return one_day and reading.layout.kind == "chain" and plain(reading.label("date")) in STAMP_NAMES


def _past_moment(text: str, order: str | None) -> dt.datetime | None:
    """A two-digit year that would be in the future is of the last century."""
    moment = parse_moment(text, order)
    if moment and moment.year > dt.date.today().year and not re.search(r"\d{4}", text):
        return moment.replace(year=moment.year - 100)
    return moment


def _snapshot(market: Market, moment: dt.datetime, clock: str) -> tuple[dt.date, float]:
    local = local_time(market, moment)
    hour = hours(local) or (parse_clock(clock) if clock else 0.0)
    return local.date(), hour if 0 < hour < hours(market.closes_at(local.date())) else math.nan


def local_time(market: Market, moment: dt.datetime) -> dt.datetime:
    """Midnight in any zone is a date, not an instant."""
    if moment.tzinfo is None or moment.time() == dt.time():
        return moment.replace(tzinfo=None)
    return moment.astimezone(ZoneInfo(market.timezone)).replace(tzinfo=None)


def _undated_moment(market: Market, reading: SheetReading) -> dt.datetime:
    if stamp := reading.layout.download_stamp:
        if not reading.layout.name.startswith("cboe"):  # in other files it may be the day of an export
            reading.note(f"The date is taken from the file's title, {stamp[:80]!r}.")
        return _quoted_moment(market, _stamp_moment(stamp, reading), reading)
    date = _given_date(reading)
    if market.name and not market.is_trading_day(date):
        raise reading.error(
            f"{market.name} did not trade on --date {date}. Give the trading day that the file is of, "
            f"probably {market.latest_trading_day(date)}."
        )
    return dt.datetime.combine(date, dt.time())


def _given_date(reading: SheetReading) -> dt.date:
    """A date in the file's name is only suggested, since it often is the expiry or the day of the download."""
    reading.unstated.add("date")
    if reading.settings.date is not None:
        return reading.settings.date
    named = {parse_moment(found[0]) for found in _DATE_IN_NAME.finditer(file_name(reading.source))}
    remedy = "Give --date, such as --date 2024-01-05."
    if len(named) == 1 and (moment := named.pop()):
        remedy = f"Give --date {moment.date()} if the date in its name is that day, and not an expiry."
    if label := unused_date_column(reading):
        remedy += f' If a column has the day, name it under [ingest.columns]: date = "{label}".'
    raise reading.error(f"the file does not say which day it is of. {remedy}")


def _stamp_moment(stamp: str, reading: SheetReading) -> dt.datetime:
    order = reading.settings.ingest.date_order or reading.date_order
    moments = {parse_moment(stamp, each) for each in ORDERS[:2]} - {None}
    if moment := moments.pop() if len(moments) == 1 else parse_moment(stamp, order):
        return moment
    reading.unstated.add("date")
    if reading.settings.date is None:
        raise reading.error(
            f"the date in its title, {stamp!r}, is unclear. Give the day of its quotes with --date."
        )
    return dt.datetime.combine(reading.settings.date, dt.time())


def _quoted_moment(market: Market, downloaded: dt.datetime, reading: SheetReading) -> dt.datetime:
    """Quotes fetched while the market is shut are those of its last close."""
    local = local_time(market, downloaded)
    date, time = local.date(), local.time()
    overnight = [
        start for since, start in _OVERNIGHT_FROM if date >= since and market.name in _OVERNIGHT_ROOTS
    ]
    if (
        dt.time() in overnight
        and time >= _EVENING_OPEN
        and market.is_trading_day(date + dt.timedelta(days=1))
    ):
        reading.note(
            "Downloaded after the overnight session opened, so some quotes may be later than the spot."
        )
    if market.is_trading_day(date) and (time >= market.opens_at() or time == dt.time()):
        return local
    if market.is_trading_day(date) and any(time >= start for start in overnight):
        reading.note(
            "Downloaded in the overnight session: the quotes are live and the spot is the last close."
        )
        return local
    day = market.latest_trading_day(date - dt.timedelta(days=1))
    reading.note(f"Downloaded on {date} while the market was shut, so the quotes are the close of {day}.")
    return dt.datetime.combine(day, dt.time())
