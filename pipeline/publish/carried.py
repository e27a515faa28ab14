"""The history that a run takes with it, so that its folder stands alone when the history moves on."""

import datetime as dt

from pipeline.publish.freshness import newest_day
from pipeline.runtime.context import Context
from pipeline.store.history import with_partition
from pipeline.tables.inputs import VOL_GRID
from pipeline.tables.quality import QUALITY
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import (
    CALIBRATIONS,
    FITS,
    FORWARDS,
    MEASURES,
    SMILES,
    SURFACE_GRID,
    VARIANCE_TIMES,
)

WHOLE = (CALIBRATIONS, SMILES, MEASURES, QUALITY)
NEWEST_DAY = (FORWARDS, FITS, SURFACE_GRID, VARIANCE_TIMES, VOL_GRID)


def carry(context: Context, underlying: str) -> Results:
    return snapshot(context, underlying, newest_day(context, underlying, None))


def snapshot(context: Context, underlying: str, date: dt.date) -> Results:
    history = context.store.history
    rows = {table: history.read(table, underlying) for table in WHOLE}
    rows |= {table: history.read(table, underlying, date, date) for table in NEWEST_DAY}
    return {table.in_run: with_partition(table, underlying, rows[table]) for table in rows}
