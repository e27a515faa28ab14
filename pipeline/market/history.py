"""The one door to an underlying's history."""

import datetime as dt
import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from compute.arrays import Dates, Floats
from compute.surface.surface import Surface
from pipeline.conventions.markets import market_for
from pipeline.errors import InputError, OutOfDateError
from pipeline.market import holdings
from pipeline.market.actions import FindSplits, SeriesSplits, load_actions
from pipeline.market.checks import repeated_day
from pipeline.market.dividends import Prepaid, prepaid_forwards, with_dividends
from pipeline.market.events import EventDay, event_days
from pipeline.market.evidence import gather
from pipeline.market.names import stored_name
from pipeline.market.past import PriceRecord
from pipeline.market.past_days import node_vols
from pipeline.market.plausibility import Inspection
from pipeline.market.rates import RateHistory, load_rates
from pipeline.market.schedule import MarketSchedule, load_schedule
from pipeline.market.series import Prices, SmileSeries, price_series, smile_series
from pipeline.market.snapshot import Snapshot
from pipeline.market.stamps import smile_stamps, surface_grid_stamps, surface_stamps
from pipeline.market.surfaces import load_surfaces, no_surface, rows_by_day
from pipeline.runtime.daily import Span, outdated
from pipeline.settings import Settings
from pipeline.store.parquet import Stamps
from pipeline.store.store import Store
from pipeline.tables.events import IMPLIED_EVENTS, ORDINARY_SMILES
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, QUOTES, VOL_GRID
from pipeline.tables.quality import Finding
from pipeline.tables.schema import HistoryTable
from pipeline.tables.surfaces import CALIBRATIONS, FORWARDS, SMILES, SURFACE_GRID, SURFACES


class MarketHistory:
    """An underlying's market up to `until`, as the store's inputs and these settings make it.

    Whatever would rest on a surface or a smile that is out of date raises `OutOfDateError` instead, and
    `pipeline.surfaces.refresh` mends that. What is read is kept, so open a new one after writing to the store.
    """

    def __init__(
        self, store: Store, settings: Settings, underlying: str, until: dt.date = dt.date.max
    ) -> None:
        self.market = market_for(stored_name(store, underlying), settings)
        self.name, self.until = self.market.name, until
        self._store, self._settings = store, settings
        self._stale: dict[HistoryTable, list[dt.date]] = {}
        self._series: dict[str, SmileSeries] = {}
        self._chains = lru_cache(maxsize=2)(self._chains_of_month)
        self._grids = lru_cache(maxsize=2)(self._grids_of_year)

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

    @cached_property
    def schedule(self) -> MarketSchedule:
        return load_schedule(self._store, self.market)

    @cached_property
    def implied_events(self) -> pa.Table:
        self.require_current()
        return self._store.history.read(IMPLIED_EVENTS, self.name, end=self.until)

    @cached_property
    def event_days(self) -> list[EventDay]:
        return event_days(self.market, self.schedule, self.implied_events, self._surface_on)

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
                inspect=lambda day: self.implausible.get(day, ()),
                ahead=self.schedule.ahead(date),
            )

    def grid(self, date: dt.date) -> pa.Table:
        """The rows of `vol_grid` behind a snapshot that has no chain."""
        return self._grids(date.year)[date]

    def smiles(self, tenor: str) -> SmileSeries:
        """At one of `smiles.tenors`, without the implausible days."""
        if tenor not in self._series:
            rows, ordinary = (
                self._smile_rows,
                self._store.history.read(ORDINARY_SMILES, self.name, end=self.until),
            )
            moved = np.array([each.session for each in self.event_days], "datetime64[D]")
            self._series[tenor] = smile_series(rows, ordinary, moved, self.market, tenor, self._find_splits)
        return self._series[tenor]

    def node_vols(self, days: Dates) -> Floats:
        """The surfaces of these sorted days at equal tenors and moneyness, for `PastDays`."""
        self._require(Span(end=self.until), SURFACES, SURFACE_GRID)
        return node_vols(self._store, self.name, days[days <= np.datetime64(self.until)])

    def dividends(self, since: dt.date, date: dt.date) -> dict[dt.date, float]:
        """The cash a share that went ex after `since` and up to `date`."""
        rows = self._store.history.read(CORPORATE_EVENTS, self.name, since, min(date, self.until)).to_pylist()
        return {
            row["date"]: row["amount"] for row in rows if row["event"] == "dividend" and row["date"] > since
        }

    @cached_property
    def prices(self) -> Prices:
        index = self._store.history.read(INDEX, self.name, end=self.until)
        return price_series(index, self.market, lambda: self._smile_rows, self._find_splits)

    @cached_property
    def record(self) -> PriceRecord:
        known = self.calibrations(), self.until, self.smiles, self._find_splits, self.implausible
        return PriceRecord(self._store, self.market, *known, [each.session for each in self.event_days])

    @cached_property
    def splits(self) -> SeriesSplits:
        """As the options' spots and strikes show them. Its `factor` carries an open strike to a later day."""
        return self.record.spot_splits if len(self.calibrations()) else SeriesSplits()

    @cached_property
    def inspection(self) -> Inspection:
        self.require_current()
        return Inspection(self._store, self.market, self._settings.plausibility, self.stamps)

    @cached_property
    def implausible(self) -> dict[dt.date, list[Finding]]:
        """The days that disagree with whatever else is known, and how."""
        return {
            day: list(found) for day, found in groupby(self.inspection.findings(), lambda each: each.date)
        }

    def require_current(self, *, smiles: bool = False) -> None:
        """For a plan, so that its workers find nothing out of date."""
        self._require(Span(end=self.until), SURFACES, CALIBRATIONS, *[SMILES] * smiles)

    @cached_property
    def _smile_rows(self) -> pa.Table:
        self.require_current(smiles=bool(self.stamps))  # without options, any smiles are the user's own
        rows = self._store.history.read(SMILES, self.name, end=self.until)
        left_out = [day for day in self.implausible if not self._is_repeated_grid(day)]
        return rows.filter(~pc.field("date").isin(pa.array(left_out, pa.date32())))

    def _is_repeated_grid(self, day: dt.date) -> bool:
        """Sepp's figures keep such a day: its smile is sound, and the next move makes up for the one it lacks."""
        repeated = [each.code for each in self.implausible[day]] == [repeated_day.__name__]
        return repeated and QUOTES.name not in self.calibrations(day, day)["source"].to_pylist()

    @cached_property
    def _find_splits(self) -> FindSplits:
        actions, vol_on = load_actions(self._store, self.name), lru_cache(self._vol_on)

        def find(
            days: Dates, prices: Floats, ranges: Floats | None = None, *, as_traded: bool
        ) -> SeriesSplits:
            splits = actions.in_series(vol_on, days, prices, ranges, as_traded=as_traded)
            return with_dividends(splits, self.schedule.dividends, self._prepaid, days, prices, as_traded)

        return find

    @cached_property
    def _prepaid(self) -> Prepaid:
        """None for an index, whose many small dividends no single day shows."""
        if self.market.american is False and not self.schedule.dividends:
            return {}
        self.require_current()
        return prepaid_forwards(self._store.history.read(FORWARDS, self.name, end=self.until))

    def _surface_on(self, date: dt.date) -> Surface | None:
        fitted = load_surfaces(self._store, self.name, date, min(date, self.until)).get(date)
        return fitted.surface if fitted else None

    def _vol_on(self, date: dt.date) -> float:
        if date in self.stamps:
            self._require(Span(date, date), CALIBRATIONS)
            return gather(self._store, self.name, [date])[0].vol
        given = self._store.history.read(SMILES, self.name, date, date).sort_by("maturity")["atm_vol"]
        return next(iter(given.drop_null().to_pylist()), math.nan)

    def _chains_of_month(self, year: int, month: int) -> dict[dt.date, pa.Table]:
        first = dt.date(year, month, 1)
        last = (first + dt.timedelta(days=31)).replace(day=1) - dt.timedelta(days=1)
        return rows_by_day(self._store.history.read(QUOTES, self.name, first, last))

    def _grids_of_year(self, year: int) -> dict[dt.date, pa.Table]:
        first, last = dt.date(year, 1, 1), min(dt.date(year, 12, 31), self.until)
        return rows_by_day(self._store.history.read(VOL_GRID, self.name, first, last))

    def _require(self, span: Span, *tables: HistoryTable) -> None:
        for table in tables:
            if table not in self._stale:
                wanted = smile_stamps(self.stamps, self._settings) if table is SMILES else self.stamps
                wanted = surface_grid_stamps(wanted) if table is SURFACE_GRID else wanted
                self._stale[table] = outdated(self._store.history.stamps(table, self.name), wanted)
            if days := [day for day in self._stale[table] if day in span]:
                raise OutOfDateError(
                    f"{self.name} is not calibrated to its present inputs and settings on {len(days):,} of its days, "
                    f"the first on {days[0]}. Run `skewline run` first.",
                    self.name,
                    span.start,
                    span.end,
                )
