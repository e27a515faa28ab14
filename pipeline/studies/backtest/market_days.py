"""One day's market as a backtest sees it: the fitted surface and the listed options near one expiry."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.surface.market import MarketSurface
from pipeline.conventions.markets import Market
from pipeline.market.surfaces import rows_by_day
from pipeline.store.store import Store
from pipeline.tables.inputs import QUOTES

# A listed expiry stands in for the cycle's if it settles at most this much sooner.
_EARLY = dt.timedelta(days=2)
# A listed date can be later than its settlement: a Saturday, after a Friday holiday.
_LISTED_LATE = dt.timedelta(days=2)
_YEAR = dt.timedelta(days=365)


@dataclass(frozen=True)
class Quote:
    mid: float
    half_spread: float


@dataclass(frozen=True)
class Listing:
    """Options that settle at one instant, whatever their root. Quotes are keyed by strike and right."""

    strikes: set[float] = field(default_factory=set)
    quotes: dict[tuple[float, str], Quote] = field(default_factory=dict)


@dataclass(frozen=True)
class MarketDay:
    """`has_forwards` is false for a vol grid, whose surface takes spot as the forward."""

    date: dt.date
    snapshot: dt.datetime
    surface: MarketSurface
    has_forwards: bool
    listings: Mapping[dt.datetime, Listing]

    def years_to(self, settlement: dt.datetime) -> float:
        return (settlement.astimezone(dt.UTC) - self.snapshot.astimezone(dt.UTC)) / _YEAR


def load_days(
    store: Store,
    market: Market,
    surfaces: Mapping[dt.date, MarketSurface],
    quoted: Mapping[dt.date, bool],
    expiry: dt.date,
) -> list[MarketDay]:
    """The days of `surfaces` in order. `quoted` says whether a day's surface was fitted to a chain."""
    chains = {}
    if wanted := [date for date in surfaces if quoted[date]]:
        chains = rows_by_day(store.history.read(QUOTES, market.name, min(wanted), max(wanted)))
    days = []
    for date, surface in surfaces.items():
        chain = chains.get(date) if quoted[date] else None
        listings = {} if chain is None else _listings(chain, market, expiry)
        days.append(MarketDay(date, _snapshot(market, date, chain), surface, quoted[date], listings))
    return days


def close_of(market: Market, date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date, market.closes_at(date), ZoneInfo(market.timezone))


def _snapshot(market: Market, date: dt.date, chain: pa.Table | None) -> dt.datetime:
    close = close_of(market, date)
    hours = [] if chain is None else chain["quote_hour"].drop_null().to_numpy()
    if not len(hours):
        return close
    return close.replace(hour=0, minute=0) + dt.timedelta(hours=float(np.median(hours)))


def _listings(chain: pa.Table, market: Market, expiry: dt.date) -> dict[dt.datetime, Listing]:
    near = (pc.field("expiry") >= expiry - _EARLY) & (pc.field("expiry") <= expiry + _LISTED_LATE)
    listings: dict[dt.datetime, Listing] = {}
    for (root, listed), rows in chain.filter(near).to_pandas().groupby(["root", "expiry"]):
        settlement = market.settlement(root, listed)
        if not expiry - _EARLY <= settlement.date() <= expiry:
            continue
        listing = listings.setdefault(settlement, Listing())
        listing.strikes.update(rows["strike"])
        # An American price holds an early-exercise premium that a position held to expiry never collects.
        usable = rows[(rows["bid"] > 0) & (rows["ask"] >= rows["bid"]) & ~rows["american"].eq(True)]
        for strike, right, bid, ask in zip(
            *(usable[name] for name in ("strike", "right", "bid", "ask")), strict=True
        ):
            listing.quotes.setdefault((strike, right), Quote((bid + ask) / 2, (ask - bid) / 2))
    return listings
