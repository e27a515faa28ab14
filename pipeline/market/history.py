"""The one door to an underlying's history."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property, lru_cache

import pyarrow as pa

from pipeline.conventions.markets import market_for
from pipeline.errors import InputError, OutOfDateError
from pipeline.market import holdings
from pipeline.market.past import PriceRecord
from pipeline.market.rates import RateHistory, load_rates
from pipeline.market.series import Prices, SmileSeries, load_prices, smile_series
from pipeline.market.snapshot import Snapshot
from pipeline.market.stamps import smile_stamps, surface_stamps
from pipeline.market.surfaces import load_surfaces, no_surface, rows_by_day
from pipeline.runtime.daily import Span, outdated
from pipeline.settings import Settings
from pipeline.store.parquet import Stamps
from pipeline.store.store import Store
from pipeline.tables.inputs import QUOTES
from pipeline.tables.schema import HistoryTable
from pipeline.tables.surfaces import CALIBRATIONS, SMILES, SURFACES


class MarketHistory:
    """An underlying's market up to `until`, as the store's inputs and these settings make it.

    Whatever would rest on a surface or a smile that is out of date raises `OutOfDateError` instead, and
    `pipeline.surfaces.refresh` mends that. What is read is kept, so open a new one after writing to the store.
    """

    def __init__(
        self, store: Store, settings: Settings, underlying: str, until: dt.date = dt.date.max
    ) -> None:
        self.market = market_for(underlying, settings)
        self.name, self.until = self.market.name, until
        self._store, self._settings = store, settings
        self._stale: dict[HistoryTable, list[dt.date]] = {}
        self._series: dict[str, SmileSeries] = {}
        self._chains = lru_cache(maxsize=2)(self._chains_of_month)

    @cached_property
    def stamps(self) -> Stamps:
        """Each day with options, and a fingerprint of all that decides its surface."""
        wanted = surface_stamps(self._store, self._settings, self.name)
        return {day: stamp for day, stamp in wanted.items() if day <= self.until}

    @property
    def fingerprints(self) -> dict[str, str]:
        """Of the stored inputs, for a manifest."""
        return holdings.input_fingerprints(self._store, self._settings, self.name)

    @cached_property
    def rates(self) -> RateHistory:
        return load_rates(self._store, self.market.currency)

    def calibrations(self, start: dt.date = dt.date.min, end: dt.date = dt.date.max) -> pa.Table:
        """The rows of `calibrations`: one for each day that has a surface."""
        span = Span(start, min(end, self.until))
        self._require(span, SURFACES, CALIBRATIONS)
        return self._store.history.read(CALIBRATIONS, self.name, span.start, span.end)

    def latest_day(self) -> dt.date | None:
        """The last day that has a surface."""
        return next((day for day in reversed(self.stamps) if len(self.calibrations(day, day))), None)

    def on(self, date: dt.date) -> Snapshot:
        for snapshot in self.snapshots(date, date):
            return snapshot
        raise InputError(no_surface(self._store, self.name, date))

    def snapshots(self, start: dt.date = dt.date.min, end: dt.date = dt.date.max) -> Iterator[Snapshot]:
        """The days that have a surface, in order. Each is built as it is reached."""
        days = self.calibrations(start, end).select(["date", "source", "spot"]).to_pylist()
        surfaces = load_surfaces(self._store, self.name, days[0]["date"], days[-1]["date"]) if days else {}
        for day in days:
            date = day["date"]
            chain = self._chains(date.year, date.month)[date] if day["source"] == QUOTES.name else None
            yield Snapshot(
                self.market,
                date,
                surfaces[date],
                chain,
                has_spot=day["spot"] is not None,
                rates=self.rates.curve(date),
                recall=lambda instant: self.record.as_of(instant),
            )

    def smiles(self, tenor: str) -> SmileSeries:
        """At one of `smiles.tenors`."""
        if tenor not in self._series:
            self._series[tenor] = smile_series(self._smile_rows, self.market, tenor)
        return self._series[tenor]

    @cached_property
    def prices(self) -> Prices:
        return load_prices(self._store, self.market, self.until, lambda: self._smile_rows)

    @cached_property
    def record(self) -> PriceRecord:
        return PriceRecord(self._store, self.market, self.calibrations(), self.until, self.smiles)

    def require_current(self, *, smiles: bool = False) -> None:
        """For a plan, so that its workers find nothing out of date."""
        self._require(Span(end=self.until), SURFACES, CALIBRATIONS, *[SMILES] * smiles)

    @cached_property
    def _smile_rows(self) -> pa.Table:
        self.require_current(smiles=True)
        return self._store.history.read(SMILES, self.name, end=self.until)

    def _chains_of_month(self, year: int, month: int) -> dict[dt.date, pa.Table]:
        first = dt.date(year, month, 1)
        last = (first + dt.timedelta(days=31)).replace(day=1) - dt.timedelta(days=1)
        return rows_by_day(self._store.history.read(QUOTES, self.name, first, last))

    def _require(self, span: Span, *tables: HistoryTable) -> None:
        for table in tables:
            if table not in self._stale:
                wanted = smile_stamps(self.stamps, self._settings) if table is SMILES else self.stamps
                self._stale[table] = outdated(self._store.history.stamps(table, self.name), wanted)
            if days := [day for day in self._stale[table] if day in span]:
                raise OutOfDateError(
                    f"{len(days):,} days of {self.name} are not calibrated to their present inputs and settings, "
                    f"the first on {days[0]}. Run `skewline run` first.",
                    self.name,
                    span.start,
                    span.end,
                )
