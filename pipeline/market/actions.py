"""Splits: those declared in `corporate_events`, and moves that look like one.

A holder of options sees no move on a split, since the clearing house divides strikes and multiplies contracts.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from compute.arrays import Dates, Flags, Floats
from compute.realised.splits import SMALLEST_MOVE, ratio_from_implied, ratio_from_prices, shows_split
from pipeline.conventions.underlyings import VOL_INDICES
from pipeline.store.store import Store
from pipeline.tables.inputs import CORPORATE_EVENTS

# The at-the-money vol of a day, about a month out; NaN if it has none.
VolOn = Callable[[dt.date], float]

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Split:
    """`ratio` is new shares for one old, and `date` the first day that is priced in new shares."""

    date: dt.date
    ratio: float

    def __str__(self) -> str:
        return f"{self.ratio:.4g} for 1" if self.ratio > 1 else f"1 for {1 / self.ratio:.4g}"


@dataclass(frozen=True)
class Dividend:
    """`cash` for each share, which goes ex on `date`. In a series, `share` is that over the first price without it."""

    date: dt.date
    cash: float
    share: float = 0.0
    inferred: bool = False


@dataclass(frozen=True)
class SeriesDividends:
    """`doubted` are declared, but too large for the prices. None is added to prices that allow for them already."""

    applied: tuple[Dividend, ...] = ()
    doubted: tuple[Dividend, ...] = ()
    already_adjusted: bool = False


@dataclass(frozen=True)
class SeriesSplits:
    """The splits of one series of prices, and its dividends."""

    applied: tuple[Split, ...] = ()
    already_adjusted: tuple[Split, ...] = ()
    suspected: tuple[Split, ...] = ()
    dividends: SeriesDividends = SeriesDividends()

    def factor(self, start: dt.date, end: dt.date) -> float:
        """Shares on `end` for one on `start`: divide a strike of `start` by it, and multiply the quantity."""
        first, last = self.shares(np.array([start, end], "datetime64[D]"))
        return float(last / first)

    def suspected_between(self, start: dt.date, end: dt.date) -> list[Split]:
        return [split for split in self.suspected if start < split.date <= end]

    def up_to(self, date: dt.date) -> SeriesSplits:
        kinds = (self.applied, self.already_adjusted, self.suspected)
        applied, adjusted, suspected = (
            tuple(split for split in kind if split.date <= date) for kind in kinds
        )
        paid = tuple(each for each in self.dividends.applied if each.date <= date)
        return SeriesSplits(applied, adjusted, suspected, replace(self.dividends, applied=paid))

    def shares(self, days: Dates) -> Floats:
        """What one share from before any split has become by each day. A price times this has no jump."""
        shares = np.ones(len(days))
        for split in self.applied:
            shares[days >= np.datetime64(split.date)] *= split.ratio
        return shares

    def holding(self, days: Dates) -> Floats:
        """As `shares`, with dividends reinvested. A price times this moves only as its holder's wealth does."""
        holding = self.shares(days)
        for dividend in self.dividends.applied:
            holding[days >= np.datetime64(dividend.date)] *= 1 + dividend.share
        return holding

    def breaks(self, days: Dates) -> Flags:
        """Whether a suspected split lies between each of the sorted days and the next."""
        suspected = np.array([split.date for split in self.suspected], "datetime64[D]")
        return np.diff(np.searchsorted(suspected, days, side="right")) > 0


class FindSplits(Protocol):
    def __call__(
        self, days: Dates, prices: Floats, ranges: Floats | None = None, *, as_traded: bool
    ) -> SeriesSplits:
        """`CorporateActions.in_series`, for an underlying whose vols are known."""


@dataclass(frozen=True)
class CorporateActions:
    """`news` are the days that earnings or another named event can move, so no split is suspected on them."""

    splits: tuple[Split, ...] = ()
    news: frozenset[dt.date] = field(default_factory=frozenset)
    can_split: bool = True

    def in_series(
        self, vol_on: VolOn, days: Dates, prices: Floats, ranges: Floats | None = None, *, as_traded: bool
    ) -> SeriesSplits:
        """How the splits show in these prices, which a vendor may have adjusted already.

        `ranges` are each day's ln(high / low). `as_traded` says that the prices came with options.
        """
        known = prices > 0
        days, moves = days[known], np.diff(np.log(prices[known]))
        applied, adjusted = [], []
        for split in self.splits:
            if 0 <= (step := int(np.searchsorted(days, np.datetime64(split.date))) - 1) < len(moves):
                if shows_split(moves[step], split.ratio, as_traded):
                    moves[step] += np.log(split.ratio)
                    applied.append(split)
                else:
                    adjusted.append(split)
        suspected = []
        for step in np.flatnonzero((np.abs(moves) > SMALLEST_MOVE) & self.can_split).tolist():
            before, day = days[step : step + 2].tolist()
            if any(before < news <= day for news in self.news):
                continue
            sessions = max(1, int(np.busday_count(before, day)))
            if np.isfinite(vols := (vol_on(before), vol_on(day))).all():
                ratio = ratio_from_implied(moves[step], sessions, *vols)
            else:
                day_range = np.nan if ranges is None else ranges[known][step + 1]
                ratio = ratio_from_prices(moves[step], sessions, moves[:step], day_range)
            if ratio:
                suspected.append(Split(day, ratio))
        return SeriesSplits(tuple(applied), tuple(adjusted), tuple(suspected))


def load_actions(store: Store, underlying: str) -> CorporateActions:
    splits, news = [], set()
    for row in store.history.read(CORPORATE_EVENTS, underlying).to_pylist():
        day = row["date"] + _DAY * (row["time"] == "after_close")
        if row["event"] == "split":
            splits.append(Split(day, row["amount"]))
        elif row["event"] != "dividend":
            news |= {day} if row["time"] else {day, day + _DAY}
    return CorporateActions(tuple(splits), frozenset(news), underlying not in VOL_INDICES)
