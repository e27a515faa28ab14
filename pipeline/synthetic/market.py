"""An economy on a real exchange calendar, as exact surfaces, as rows of a store and as a vendor's files.

    from compute.synthetic.economies import BATES, BLACK, FAIR, HESTON, TWO_FACTOR

    fair = SyntheticMarket(TWO_FACTOR, days=252, seed=1, weeklies=2)
    twin = SyntheticMarket(TWO_FACTOR.with_skew_edge(), days=252)   # or with_vol_edge, with_convexity_edge
    stock = SyntheticMarket(HESTON, event_every=63)                 # see `event_dates`

    fair.surface(0).price(5000.0, 0.25)             # day 0's exact MarketSurface; its `.surface` is a Surface
    fair.dates[0], fair.expiries(0)                 # that day, and each listed expiry with its maturity
    fair.put(store, QUOTES, INDEX, RATES)           # or VOL_GRID; `fair.rows(QUOTES)` is the Arrow table
    fair.write(folder, VOL_GRID, INDEX)             # files for `skewline run`

Anything that claims an edge must find none in a fair market, and the planted one in its twin.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from compute.surface.market import Curve, MarketSurface
from compute.synthetic.course import Course, ExactSurface, Timetable
from compute.synthetic.economies import Economy
from compute.synthetic.quotes import DIVIDEND_YIELD, RATE, bridged_bars, quote_surface
from compute.time import DAY, YEAR, CalendarTime, VarianceClock, tenor_years
from pipeline.conventions.markets import BUILT_IN, Market
from pipeline.conventions.underlyings import SYNTHETIC
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX, QUOTES, RATES, VOL_GRID
from pipeline.tables.schema import HistoryTable

_FRIDAY = 4
_WEEK = dt.timedelta(weeks=1)
_RATE_TENORS = ("1M", "1Y", "5Y")


@dataclass(frozen=True, eq=False)
class SyntheticMarket:
    """`days` closes from `start` on. A longer market of the same seed begins with the shorter one.

    `market` gives the name, the calendar and the weight of a weekend, which need not be those of the settings.
    """

    economy: Economy
    days: int = 252
    seed: int = 1
    start: dt.date = dt.date(2015, 1, 2)
    market: Market = BUILT_IN[SYNTHETIC]
    spot: float = 5000.0
    rate: float = RATE
    dividend_yield: float = DIVIDEND_YIELD
    monthlies: int = 4  # how many third Fridays are listed
    weeklies: int = 0  # and how many of the next Fridays
    spread: float = 1.0  # 1 is about 0.3% of the price each side; 0 quotes the exact price
    tenors: tuple[str, ...] = ("1M", "2M", "3M", "6M")  # of the grid
    moneyness: tuple[float, ...] = (0.8, 0.85, 0.9, 0.95, 0.975, 1.0, 1.025, 1.05, 1.1, 1.15, 1.2)  # of spot
    event_every: int | None = None  # trading days between scheduled events, each just before an open
    event_move: float = 0.05  # the standard deviation that an event adds to its day

    @cached_property
    def dates(self) -> list[dt.date]:
        return self._sessions[: self.days]

    @cached_property
    def event_dates(self) -> list[dt.date]:
        """Including those of the year after the last day, which its options already price."""
        return self._sessions[self.event_every // 2 :: self.event_every] if self.event_every else []

    @cached_property
    def course(self) -> Course:
        closes = np.array([self._years_to(self.market.instant(date)) for date in self.dates])
        opens = self.market.opens_at()
        just_before = opens.hour + (opens.minute - 1) / 60
        events = np.array(
            [self._years_to(self.market.instant(date, just_before)) for date in self.event_dates]
        )
        timetable = Timetable(self._clock(closes[-1]), closes, events, self.event_move**2)
        curve = Curve.flat(self.rate, self.dividend_yield)
        return Course.of(self.economy, timetable, curve, self.spot, np.random.default_rng(self.seed))

    def surface(self, day: int) -> MarketSurface[ExactSurface]:
        return self.course.surface(day)

    def expiries(self, day: int) -> dict[dt.date, float]:
        """The listed expiries after that day, in order, each with its maturity."""
        date = self.dates[day]
        first = date + dt.timedelta((_FRIDAY - date.weekday()) % 7)
        fridays = [first + week * _WEEK for week in range(5 * self.monthlies + self.weeklies + 2)]
        fridays = [friday for friday in fridays if self.market.latest_trading_day(friday) > date]
        listed = fridays[: self.weeklies] + [day for day in fridays if 15 <= day.day <= 21][: self.monthlies]
        return {
            expiry: self.market.maturity(date, None, self.market.name, expiry)
            for expiry in sorted(set(map(self.market.latest_trading_day, listed)))
        }

    def rows(self, table: HistoryTable) -> pa.Table:
        """Those of `quotes`, `vol_grid`, `index` or `rates`."""
        build = {QUOTES: self._quotes, VOL_GRID: self._grid, INDEX: self._index, RATES: self._rates}[table]
        return table.build(dict.fromkeys(table.schema.names) | {"source": "synthetic", **build()})

    def put(self, store: Store, *tables: HistoryTable) -> None:
        """Store these tables' rows as if they had been ingested."""
        for table in tables:
            store.history.replace_days(table, self._partition(table), self.rows(table), self.dates)

    def write(self, folder: Path, *tables: HistoryTable) -> list[Path]:
        """CSV files of these tables: one a day for quotes, else one in all."""
        folder.mkdir(parents=True, exist_ok=True)
        files: dict[str, pa.Table] = {}
        for table in tables:
            name, rows = self._partition(table), self.rows(table).drop_columns("source")
            rows = rows.select([each for each in rows.column_names if rows[each].null_count == 0])
            rows = rows.add_column(0, table.partition.name, pa.repeat(name, rows.num_rows))
            if table == RATES:  # a bare 0.04 could be in percent
                rows = rows.drop_columns(["maturity", "rate"]).append_column(
                    "tenor", [_RATE_TENORS * self.days]
                )
                rows = rows.append_column("rate", pa.repeat(f"{100 * self.rate:.6f}%", rows.num_rows))
            if table == QUOTES:
                files |= {f"{name}_{day}": rows.filter(pc.field("date") == day) for day in self.dates}
            else:
                files[f"{name}_{table.name}"] = rows
        for stem, rows in files.items():
            pyarrow.csv.write_csv(
                rows, folder / f"{stem}.csv", pyarrow.csv.WriteOptions(quoting_style="none")
            )
        return [folder / f"{stem}.csv" for stem in files]

    def _quotes(self) -> Mapping[str, Any]:
        listed = [
            (day, expiry, quote_surface(self.surface(day), maturity, self.spread))
            for day in range(self.days)
            for expiry, maturity in self.expiries(day).items()
        ]
        days, expiries, quotes = zip(*listed, strict=True)
        sizes = [len(each.strike) for each in quotes]
        joined = {name: np.concatenate([vars(each)[name] for each in quotes]) for name in vars(quotes[0])}
        return {
            "date": np.array(self.dates, "datetime64[D]")[np.repeat(days, sizes)],
            "root": self.market.name,
            "expiry": np.repeat(np.array(expiries, "datetime64[D]"), sizes),
            "right": np.where(joined.pop("sign") > 0, "C", "P"),
            "spot": self.course.spot[np.repeat(days, sizes)],
        } | {name: values.round(10) for name, values in joined.items()}

    def _grid(self) -> Mapping[str, Any]:
        days, levels = np.arange(self.days), np.tile(self.moneyness, (self.days, 1))
        vols = [
            self.course.implied_vols(days, years, np.log(levels / self.course.curve.growth(years)))
            for years in map(tenor_years, self.tenors)
        ]
        points = len(self.tenors) * len(self.moneyness)
        return {
            "date": np.repeat(np.array(self.dates, "datetime64[D]"), points),
            "tenor": np.tile(np.repeat(self.tenors, len(self.moneyness)), self.days),
            "moneyness": np.tile(self.moneyness, self.days * len(self.tenors)),
            "implied_vol": np.hstack(vols).ravel(),
            "spot": np.repeat(self.course.spot, points),
        }

    def _index(self) -> Mapping[str, Any]:
        variance = self.economy.moved.flat_vol**2 + self.course.variances.sum(axis=1)
        vol = self.economy.realised_share * np.sqrt(variance)
        bars = bridged_bars(self.course.spot, vol, np.random.default_rng([self.seed, 1]))
        return {"date": self.dates} | {name: vars(bars)[name] for name in ("open", "high", "low", "close")}

    def _rates(self) -> Mapping[str, Any]:
        maturities = [tenor_years(tenor) for tenor in _RATE_TENORS]
        dates = [date for date in self.dates for _ in maturities]
        return {"date": dates, "maturity": maturities * self.days, "rate": self.rate}

    def _partition(self, table: HistoryTable) -> str:
        return self.market.currency if table == RATES else self.market.name

    @cached_property
    def _sessions(self) -> list[dt.date]:
        return self.market.trading_days(self.start, self.start + (1.1 * self.days * DAY + 1) * YEAR).tolist()

    def _years_to(self, instant: dt.datetime) -> float:
        return CalendarTime.between(self.market.instant(self.dates[0]), instant).years

    def _clock(self, years: float) -> VarianceClock:
        """The exchange's clock from the first close, joined a year at a time since each sees only so far."""
        first = self.market.instant(self.dates[0]).astimezone(dt.UTC)
        calendar, variance = [np.zeros(1)], [np.zeros(1)]
        for year in range(int(years) + 4):
            clock = self.market.clock(first + year * YEAR)
            knots = np.append(
                clock.calendar_years[(clock.calendar_years > 0) & (clock.calendar_years < 1)], 1.0
            )
            calendar.append(year + knots)
            variance.append(variance[-1][-1] + clock.to_variance_years(knots))
        return VarianceClock(np.concatenate(calendar), np.concatenate(variance))
