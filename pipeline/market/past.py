"""The underlying's prices by trading day, and the part of them that was known at an instant."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from compute.arrays import Dates, Flags, Floats, Ints
from compute.breakeven.moves import DailyMoves
from pipeline.conventions.markets import Market
from pipeline.market.actions import FindSplits, SeriesSplits
from pipeline.market.series import SmileSeries, dates, floats, log_ranges, on_dates
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX

_LOOKBACK = dt.timedelta(weeks=20 * 52)
_WEEK = dt.timedelta(weeks=1)
_A_MONDAY = np.datetime64("2001-01-01")


@dataclass(frozen=True, eq=False)
class Past:
    """What was known at an instant, which falls on the last of `sessions`. NaN is a price that was not.

    `closes` are the index's, and `spots` those that came with each day's options. Returns allow for
    splits and dividends, and one across a suspected split is NaN. They are those of ordinary days,
    since a clock adds the events ahead: an event's day is NaN, and its week is without it.
    """

    sessions: Dates
    closes: Floats
    spots: Floats
    close_splits: SeriesSplits
    spot_splits: SeriesSplits
    week_is_over: bool
    moves: Callable[[str], DailyMoves]  # of the smile, by tenor
    event_days: Collection[dt.date] = ()

    def daily_returns(self, calendar_days: int, lag: int = 0) -> Floats:
        """The log returns of that many days, which end `lag` trading days ago."""
        end = len(self.sessions) - 1 - lag
        begin = np.searchsorted(self.sessions, self.sessions[end] - calendar_days, side="right") - 1
        days = np.arange(begin, end + 1)
        return np.where(self._eventful[days[1:]], np.nan, self._log_returns(days))

    def weekly_returns(self) -> Floats:
        """The log returns of the weeks that have ended, up to twenty years of them."""
        weeks = (self.sessions - _A_MONDAY).astype(int) // 7
        ends = np.diff(weeks, append=weeks[-1] + self.week_is_over) > 0
        last_days = np.flatnonzero(ends & (self.sessions >= self.sessions[-1] - _LOOKBACK.days))
        if not self.event_days:
            return self._log_returns(last_days)
        jumps = np.nan_to_num(self._log_returns(np.arange(len(self.sessions)))) * self._eventful[1:]
        return self._log_returns(last_days) - np.diff(np.append(0.0, jumps.cumsum())[last_days])

    @property
    def _eventful(self) -> Flags:
        return np.isin(self.sessions, np.array(list(self.event_days), "datetime64[D]"))

    def _log_returns(self, sessions: Ints) -> Floats:
        """From each of `sessions` to the next. Both ends of a return come from one source."""
        days = self.sessions[sessions]
        closes, spots = (
            np.where(splits.breaks(days), np.nan, np.diff(np.log(prices[sessions] * splits.holding(days))))
            for prices, splits in ((self.closes, self.close_splits), (self.spots, self.spot_splits))
        )
        return np.where(np.isfinite(closes), closes, spots)


class PriceRecord:
    """Every trading day around the `calibrations`, with NaN for a price that the store lacks."""

    def __init__(
        self,
        store: Store,
        market: Market,
        calibrations: pa.Table,
        until: dt.date,
        smiles: Callable[[str], SmileSeries],
        find_splits: FindSplits,
        implausible: Collection[dt.date],
        event_days: Collection[dt.date] = (),
    ) -> None:
        fitted = dates(calibrations)
        self._market, self._smiles, self._event_days = market, smiles, event_days
        index = store.history.read(INDEX, market.name, fitted[0].item() - _LOOKBACK, until)
        last = np.append(dates(index), fitted).max().item()
        self._sessions = market.trading_days(fitted[0].item() - _LOOKBACK, last + 2 * _WEEK)
        self._opens, self._closes, highs, lows = (
            on_dates(self._sessions, dates(index), floats(index, name))
            for name in ("open", "close", "high", "low")
        )
        self._seen = on_dates(self._sessions, fitted, floats(calibrations, "spot"))
        doubted = np.isin(self._sessions, np.array(list(implausible), "datetime64[D]"))
        self._spots = np.where(doubted, np.nan, self._seen)
        self.close_splits = find_splits(
            self._sessions, self._closes, log_ranges(highs, lows), as_traded=False
        )
        self.spot_splits = find_splits(self._sessions, self._spots, as_traded=True)

    def session(self, date: dt.date) -> int:
        """Numbers the trading days."""
        return int(np.searchsorted(self._sessions, np.datetime64(date), side="right")) - 1

    def open(self, date: dt.date) -> float:
        return float(self._opens[self.session(date)])

    def close(self, date: dt.date) -> float:
        return float(self._closes[self.session(date)])

    def as_of(self, instant: dt.datetime) -> Past:
        date = instant.date()
        count, closed = self.session(date) + 1, instant >= self._market.instant(date)
        closes, spots = self._closes[:count].copy(), self._spots[:count].copy()
        if not closed:  # nor could its close have cast doubt on the day's spot yet
            closes[-1], spots[-1] = np.nan, self._seen[count - 1]
        next_week = self._sessions[count].item().isocalendar()[:2] != date.isocalendar()[:2]

        def moves(tenor: str) -> DailyMoves:
            every = self._smiles(tenor).moves
            return every[: np.searchsorted(every.date, np.datetime64(date), side="right")]

        splits = self.close_splits.up_to(date), self.spot_splits.up_to(date)
        return Past(
            self._sessions[:count], closes, spots, *splits, closed and next_week, moves, self._event_days
        )
