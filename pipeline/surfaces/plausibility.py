"""Stage: the rows of `quality` that name each implausible day."""

import datetime as dt
from functools import partial

from pipeline.market.history import MarketHistory
from pipeline.market.plausibility import STAGE, Inspection
from pipeline.runtime.context import Context
from pipeline.runtime.daily import Refreshed, refresh_days
from pipeline.tables.quality import QUALITY, quality_rows
from pipeline.tables.schema import Results


def check_days(context: Context, underlying: str) -> Refreshed:
    inspection = MarketHistory(context.store, context.settings, underlying).inspection
    work = partial(_findings, inspection)
    return refresh_days(context, underlying, STAGE, (), inspection.stamps(), work, lambda _: 0.005)


def _findings(inspection: Inspection, days: list[dt.date]) -> Results:
    return {QUALITY: quality_rows(STAGE, inspection.check(days))}
