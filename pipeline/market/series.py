"""Stored smiles and prices as series over the exchange's trading days."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.arrays import Dates, Flags, Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile
from compute.realised.estimators import Bars
from pipeline.conventions.markets import Market
from pipeline.market.actions import FindSplits, SeriesSplits


@dataclass(frozen=True)
class Series:
    """Values on trading days, in order. `session` numbers the exchange's days, so that gaps show.

    Prices stand as they were given. Moves and bars allow for `splits` and their dividends.
    """

    date: Dates
    session: Ints
    splits: SeriesSplits

    @property
    def gaps(self) -> Flags:
        """Whether trading days are missing between day i and day i + 1; one shorter than `date`."""
        return np.diff(self.session) != 1

    @property
    def consecutive(self) -> Flags:
        """Whether the move from day i to day i + 1 counts: it spans no gap and no suspected split."""
        return ~(self.gaps | self.splits.breaks(self.date))


@dataclass(frozen=True)
class SmileSeries(Series):
    """`ordinary` is `smiles` without the events before the tenor, and `event_days` are the days that events moved."""

    spot: Floats
    smiles: Smile
    local_vol_ssr: Floats
    unusable: Dates  # stored days that are not in the series
    ordinary: Smile
    event_days: Dates

    @property
    def ordinary_moves(self) -> Flags:
        """Whether the move from day i to day i + 1 is among `moves`."""
        stripped = np.isfinite(self.ordinary.convexity)
        return self.consecutive & stripped[:-1] & stripped[1:] & ~np.isin(self.date[1:], self.event_days)

    @cached_property
    def moves(self) -> DailyMoves:
        """Of the ordinary smile, on ordinary days."""
        holding = self.spot * self.splits.holding(self.date)
        return DailyMoves.between(self.date, holding, self.ordinary, self.ordinary_moves)


@dataclass(frozen=True)
class Prices(Series):
    """`source` names the table. The smiles' spot is taken at the quotes' snapshot, which may be intraday."""

    close: Floats
    source: Literal["index", "smiles"]
    open: Floats
    high: Floats
    low: Floats

    @property
    def return_date(self) -> Dates:
        """The days that have a return: those whose previous trading day has a price."""
        return self.date[1:][self.consecutive]

    @property
    def bars(self) -> Bars:
        """One for each `return_date`."""
        ends = np.flatnonzero(self.consecutive) + 1
        shares = self.splits.holding(self.date)
        previous = self.close[ends - 1] * (shares[ends - 1] / shares[ends])
        return Bars(previous, self.open[ends], self.high[ends], self.low[ends], self.close[ends])


def smile_series(
    smiles: pa.Table,
    ordinary: pa.Table,
    event_days: Dates,
    market: Market,
    tenor: str,
    find_splits: FindSplits,
) -> SmileSeries:
    """The days among these rows of `smiles` that have a spot and a whole smile at the tenor."""
    needed = ("spot", "atm_vol", "skew", "convexity")
    stored = smiles.filter(pc.field("tenor") == tenor)
    rows, session = _on_trading_days(stored, market, needed)
    days, (spot, *parameters) = dates(rows), (floats(rows, name) for name in needed)
    splits, unusable = find_splits(days, spot, as_traded=True), np.setdiff1d(dates(stored), days)
    ordinary = ordinary.filter(pc.field("tenor") == tenor)
    stripped = (
        np.where(
            np.isin(days, dates(ordinary)), on_dates(days, dates(ordinary), floats(ordinary, name)), whole
        )
        for name, whole in zip(needed[1:], parameters, strict=True)
    )
    ratios = floats(rows, "local_vol_ssr")
    return SmileSeries(
        days, session, splits, spot, Smile(*parameters), ratios, unusable, Smile(*stripped), event_days
    )


def price_series(
    index: pa.Table, market: Market, smile_rows: Callable[[], pa.Table], find_splits: FindSplits
) -> Prices:
    """Daily closes from `index`; if it has none, the spots of the smiles. The two are never mixed."""
    rows, session = _on_trading_days(index, market, ["close"])
    if rows.num_rows:
        close, opening, high, low = (floats(rows, name) for name in ("close", "open", "high", "low"))
        splits = find_splits(dates(rows), close, log_ranges(high, low), as_traded=False)
        return Prices(dates(rows), session, splits, close, "index", opening, high, low)
    smiles = smile_rows().select(["date", "spot"]).drop_null()
    first_of_day = np.unique(dates(smiles), return_index=True)[1]
    rows, session = _on_trading_days(smiles.take(first_of_day), market, ["spot"])
    days, spot = dates(rows), floats(rows, "spot")
    splits = find_splits(days, spot, as_traded=True)
    return Prices(days, session, splits, spot, "smiles", *np.full((3, len(session)), np.nan))


def _on_trading_days(rows: pa.Table, market: Market, needed: Sequence[str]) -> tuple[pa.Table, Ints]:
    """The rows, one a day, that fall on trading days and have every `needed` value; and their sessions."""
    for name in needed:
        rows = rows.filter(pc.is_finite(rows[name]))
    if not rows.num_rows:
        return rows, np.zeros(0, np.int64)
    days = dates(rows)
    calendar = market.trading_days(days[0].item(), days[-1].item())
    trading = np.isin(days, calendar)
    return rows.filter(trading), np.searchsorted(calendar, days[trading])


def log_ranges(high: Floats, low: Floats) -> Floats:
    """ln(high / low); NaN for a bar that has no range."""
    return np.log(high / np.where((low > 0) & (low < high), low, np.nan))


def on_dates(wanted: Dates, known: Dates, values: Floats) -> Floats:
    """The values, one for each of the sorted `known` dates, on the `wanted` ones; NaN on the others."""
    return np.append(values, np.nan)[np.where(np.isin(wanted, known), np.searchsorted(known, wanted), -1)]


def dates(rows: pa.Table) -> Dates:
    return rows["date"].to_numpy().astype("datetime64[D]")


def floats(rows: pa.Table, name: str) -> Floats:
    """A column, with NaN for null."""
    return rows[name].to_numpy().astype(np.float64)
