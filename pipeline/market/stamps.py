"""The one definition of "current": the stamps that a day's surface and smiles must carry.

A stamp is a fingerprint of everything that decides the rows: inputs, rates, the events and dividends ahead,
settings and the method's version. The stages write them, and `MarketHistory` refuses rows that carry any other.
"""

import datetime as dt
from collections.abc import Mapping

from pipeline.conventions.markets import market_for
from pipeline.market.rates import load_rates
from pipeline.market.schedule import NOTHING_SCHEDULED, load_schedule
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.store.parquet import Stamps
from pipeline.store.store import Store
from pipeline.tables.inputs import QUOTES, VOL_GRID

# Raise one when a change alters that stage's results, or stores will keep the old ones.
SURFACE_VERSION = 5
SURFACE_GRID_VERSION = 2
SMILE_VERSION = 3


def surface_stamps(store: Store, settings: Settings, underlying: str) -> Stamps:
    """For each day with quotes or a vol grid."""
    market = market_for(underlying, settings)
    quoted, gridded = (store.history.stamps(table, underlying) for table in (QUOTES, VOL_GRID))
    rates, schedule = load_rates(store, market.currency), load_schedule(store, market)
    rules = fingerprint(SURFACE_VERSION, market, settings.calibration)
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


def surface_grid_stamps(surfaces: Mapping[dt.date, str]) -> Stamps:
    return {day: fingerprint(SURFACE_GRID_VERSION, stamp) for day, stamp in surfaces.items()}


def smile_stamps(surfaces: Mapping[dt.date, str], settings: Settings) -> Stamps:
    rules = fingerprint(SMILE_VERSION, settings.smiles)
    return {day: fingerprint(rules, stamp) for day, stamp in surfaces.items()}
