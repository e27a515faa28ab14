"""Stored smiles and prices as series over the exchange's trading days."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.arrays import Dates, Flags, Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX
from pipeline.tables.surfaces import SMILES

if TYPE_CHECKING:
    from pipeline.markets import Market


@dataclass(frozen=True)
class Series:
    """Values on trading days, in order. `session` numbers the exchange's days, so that gaps show."""

    date: Dates
    session: Ints

    @property
    def consecutive(self) -> Flags:
        """Whether day i + 1 is the trading day after day i; one shorter than `date`."""
        return np.diff(self.session) == 1


@dataclass(frozen=True)
class SmileSeries(Series):
    spot: Floats
    smiles: Smile

    @property
    def moves(self) -> DailyMoves:
        return DailyMoves.between(self.date, self.spot, self.smiles, self.consecutive)


@dataclass(frozen=True)
class Prices(Series):
    """`source` names the table. The smiles' spot is taken at the quotes' snapshot, which may be intraday."""

    close: Floats
    source: Literal["index", "smiles"]


def load_moves(store: Store, market: Market, tenor: str, until: dt.date = dt.date.max) -> DailyMoves:
    """The tenor's moves between consecutive trading days, up to and including `until`."""
    return smile_series(store.history.read(SMILES, market.name, end=until), market, tenor).moves


def smile_series(smiles: pa.Table, market: Market, tenor: str) -> SmileSeries:
    """The days among these rows of `smiles` that have a spot and a whole smile at the tenor."""
    needed = ("spot", "atm_vol", "skew", "convexity")
    rows, session = on_trading_days(smiles.filter(pc.field("tenor") == tenor), market, needed)
    spot, *parameters = (floats(rows, name) for name in needed)
    return SmileSeries(dates(rows), session, spot, Smile(*parameters))


def load_prices(store: Store, market: Market) -> Prices:
    """Daily closes from `index`; if it has none, the spots of the smiles. The two are never mixed."""
    rows, session = on_trading_days(store.history.read(INDEX, market.name), market, ["close"])
    if rows.num_rows:
        return Prices(dates(rows), session, floats(rows, "close"), "index")
    smiles = store.history.read(SMILES, market.name, columns=["date", "spot"]).drop_null()
    first_of_day = np.unique(dates(smiles), return_index=True)[1]
    rows, session = on_trading_days(smiles.take(first_of_day), market, ["spot"])
    return Prices(dates(rows), session, floats(rows, "spot"), "smiles")


def on_trading_days(rows: pa.Table, market: Market, needed: Sequence[str]) -> tuple[pa.Table, Ints]:
    """The rows, one a day, that fall on trading days and have every `needed` value; and their sessions."""
    for name in needed:
        rows = rows.filter(pc.is_finite(rows[name]))
    if not rows.num_rows:
        return rows, np.zeros(0, np.int64)
    days = dates(rows)
    calendar = market.trading_days(days[0].item(), days[-1].item())
    trading = np.isin(days, calendar)
    return rows.filter(trading), np.searchsorted(calendar, days[trading])


def dates(rows: pa.Table) -> Dates:
    return rows["date"].to_numpy().astype("datetime64[D]")


def floats(rows: pa.Table, name: str) -> Floats:
    """A column, with NaN for null."""
    return rows[name].to_numpy().astype(np.float64)
