"""A stock with results days, cash dividends and American options, as rows of a store and as a vendor's files.

    stock = SyntheticStock(days=60, event_every=21)
    stock.put(store, QUOTES, INDEX, CORPORATE_EVENTS)       # or `write`, as for any `SyntheticMarket`

Its vol is constant in variance time, and it falls by the cash on each ex-date.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from compute.arrays import Floats
from compute.dividends import Dividends
from compute.pricing import black
from compute.pricing.american import Tree
from compute.pricing.fourier import Law
from compute.surface.market import Curve
from compute.synthetic.course import Course
from compute.synthetic.economies import Economy
from compute.time import DAY, YEAR
from pipeline.conventions.markets import Market
from pipeline.market.actions import Dividend
from pipeline.market.schedule import MarketSchedule, Scheduled
from pipeline.store.store import Store
from pipeline.synthetic.market import SyntheticMarket
from pipeline.tables.inputs import CORPORATE_EVENTS
from pipeline.tables.schema import HistoryTable

VOL, MOVE = 0.25, 0.06
_ECONOMY, _MARKET = Economy.fair(Law(flat_vol=VOL)), Market("SYNSTOCK", american=True)
_TREE_STEPS = 300
_LADDER = np.linspace(-2.5, 2.5, 15)  # in standard deviations


@dataclass(frozen=True, eq=False)
class SyntheticStock(SyntheticMarket):
    """Results move it by `event_share` of what is priced, so below 1 they are rich."""

    economy: Economy = _ECONOMY
    market: Market = _MARKET
    spot: float = 100.0
    dividend_yield: float = 0.0
    monthlies: int = 3
    event_every: int | None = 63
    event_move: float = (MOVE**2 - VOL**2 * DAY) ** 0.5
    event_share: float = 1.0
    dividend: float = 1.0
    dividend_every: int = 63
    first_event: int = 31  # the number of its day
    first_dividend: int = 15

    @cached_property
    def event_dates(self) -> list[dt.date]:
        return self._sessions[self.first_event :: self.event_every] if self.event_every else []

    @cached_property
    def schedule(self) -> MarketSchedule:
        ex_dates = self._sessions[self.first_dividend :: self.dividend_every]
        events = tuple(Scheduled(day, day, "earnings", overnight=True) for day in self.event_dates)
        return MarketSchedule(events, tuple(Dividend(day, self.dividend) for day in ex_dates))

    @cached_property
    def course(self) -> Course:
        plain = super(SyntheticStock, replace(self, event_move=self.event_share * self.event_move)).course
        cash, spots = {each.date: each.cash for each in self.schedule.dividends}, [self.spot]
        for date, growth in zip(self.dates[1:], plain.spot[1:] / plain.spot[:-1], strict=True):
            spots.append((spots[-1] - cash.get(date, 0.0)) * growth)
        return replace(plain, spot=np.array(spots))

    def rows(self, table: HistoryTable) -> pa.Table:
        if table != CORPORATE_EVENTS:
            return super().rows(table)
        listed = [(each.date, "earnings", 0.0, "before_open") for each in self.schedule.events]
        listed += [(each.date, "dividend", each.cash, "before_open") for each in self.schedule.dividends]
        columns = zip(("date", "event", "amount", "time"), zip(*sorted(listed), strict=True), strict=True)
        return table.build({name: list(values) for name, values in columns} | {"source": "synthetic"})

    def put(self, store: Store, *tables: HistoryTable) -> None:
        super().put(store, *(table for table in tables if table != CORPORATE_EVENTS))
        if CORPORATE_EVENTS in tables:
            store.history.replace_all(CORPORATE_EVENTS, self.market.name, self.rows(CORPORATE_EVENTS))

    def prices(self, day: int, maturity: float, strikes: Floats, signs: Floats) -> tuple[Floats, float]:
        """Of American options, with the Black deviation of their European twins."""
        instant, spot, vol = (
            self.market.instant(self.dates[day]),
            self.course.spot[day],
            self.economy.priced.flat_vol,
        )
        outlook = self.schedule.ahead(self.dates[day]).outlook(self.market, instant)
        curve, times = Curve.flat(self.rate), np.array(outlook.events)
        paid = Dividends.of_cash(outlook.cash, lambda time: spot * curve.growth(time))
        curve = replace(curve, dividends=paid)
        clock = self.market.clock(instant).with_events(
            times, np.full(len(times), (self.event_move / vol) ** 2)
        )
        tree = Tree.to(
            maturity, lambda time: (spot * curve.growth(time), curve.discount(time)), paid, clock, _TREE_STEPS
        )
        deviation = vol * np.sqrt(clock.to_variance_years(maturity) / tree.shares.sum())
        european = tree.discounts[-1] * black.price(tree.forwards[-1], strikes, 1.0, deviation, signs)
        return european + tree.premiums(strikes, np.full(len(strikes), deviation), signs), float(deviation)

    def _quotes(self) -> Mapping[str, Any]:
        parts = [self._expiry(day, *each) for day in range(self.days) for each in self.expiries(day).items()]
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return joined | {"root": self.market.name, "american": True}

    def _expiry(self, day: int, expiry: dt.date, maturity: float) -> dict[str, Any]:
        spot = self.course.spot[day]
        deviation = self.prices(day, maturity, np.empty(0), np.empty(0))[1]
        step = 2.5 if deviation * spot > 6 and maturity * YEAR > dt.timedelta(days=7) else 1.0
        listed = step * np.unique(np.round(spot * np.exp(deviation * _LADDER) / step))
        strikes, signs = np.tile(listed, 2), np.repeat([1.0, -1.0], len(listed))
        value, size = self.prices(day, maturity, strikes, signs)[0], len(strikes)
        half = self.spread * (0.005 + 0.003 * value)
        return {
            "date": np.full(size, np.datetime64(self.dates[day])),
            "expiry": np.full(size, np.datetime64(expiry)),
            "strike": strikes,
            "right": np.where(signs > 0, "C", "P"),
            "bid": np.maximum(np.floor(100 * (value - half)), 0.0) / 100,
            "ask": np.ceil(100 * (value + half)) / 100,
            "spot": np.full(size, spot.round(4)),
        }
