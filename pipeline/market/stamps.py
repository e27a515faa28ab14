"""The one definition of "current": the stamps that a day's surface and smiles must carry.

A stamp is a fingerprint of everything that decides the rows: inputs, rates, the events and dividends ahead,
settings and the method's version. The stages write them, and `MarketHistory` refuses rows that carry any other.
"""

import datetime as dt
from collections.abc import Mapping
from functools import lru_cache

from pipeline.conventions.markets import market_for
from pipeline.market.rates import RateHistory, load_rates
from pipeline.market.schedule import NOTHING_SCHEDULED, MarketSchedule, load_schedule
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.store.parquet import Stamps
from pipeline.store.store import Store
from pipeline.tables.inputs import QUOTES, VOL_GRID

# Raise one when a change alters that stage's results, or stores will keep the old ones.
SURFACE_VERSION = 6
SURFACE_GRID_VERSION = 2
SMILE_VERSION = 4

DatedStamps = tuple[tuple[dt.date, str], ...]
# Stage after stage asks for the stamps of a whole history. Kept by all that decides them, they cannot go stale.
for_every_stage = lru_cache(maxsize=8)


def surface_stamps(store: Store, settings: Settings, underlying: str) -> Stamps:
    """For each day with quotes or a vol grid."""
    market = market_for(underlying, settings)
    quoted, gridded = (store.history.stamps(table, underlying) for table in (QUOTES, VOL_GRID))
    rates, schedule = load_rates(store, market.currency), load_schedule(store, market)
    rules = fingerprint(SURFACE_VERSION, market, settings.calibration)
    return dict(_of_surfaces(rules, tuple(quoted.items()), tuple(gridded.items()), rates, schedule))


def surface_grid_stamps(surfaces: Mapping[dt.date, str]) -> Stamps:
    return dict(_derived(SURFACE_GRID_VERSION, tuple(surfaces.items())))


def smile_stamps(surfaces: Mapping[dt.date, str], settings: Settings) -> Stamps:
    return dict(_derived(fingerprint(SMILE_VERSION, settings.smiles), tuple(surfaces.items())))


@for_every_stage
def _of_surfaces(
    rules: str, quotes: DatedStamps, grids: DatedStamps, rates: RateHistory, schedule: MarketSchedule
) -> Stamps:
    quoted, gridded = dict(quotes), dict(grids)
    return {
        day: fingerprint(
            rules,
            quoted.get(day),
            gridded.get(day),
            rates.curve(day) if day in quoted else None,
            None if (ahead := schedule.ahead(day)) == NOTHING_SCHEDULED else ahead,
        )
        for day in sorted({*quoted, *gridded})
    }


@for_every_stage
def _derived(rules: int | str, surfaces: DatedStamps) -> Stamps:
    return {day: fingerprint(rules, stamp) for day, stamp in surfaces}
