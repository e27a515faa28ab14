"""A run must have something to say, and a scheduled run must say it about its business date."""

import datetime as dt

from pipeline.errors import SkewlineError
from pipeline.market import checks, plausibility
from pipeline.market.holdings import days_in, option_days
from pipeline.runtime.context import Context
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import CALIBRATIONS, SMILES


def newest_day(context: Context, underlying: str, business_date: dt.date | None) -> dt.date:
    """The newest day with a surface or a smile. Raises if there is none, or none for `business_date`."""
    received = option_days(context.store, underlying)
    computed = days_in(context.store, underlying, CALIBRATIONS, SMILES)
    if not received:
        raise SkewlineError("The store holds no option chain and no vol grid for it.")
    if business_date is not None:
        _check_received(context, underlying, business_date, received)
        if business_date not in computed:
            why = _reasons(context, underlying, business_date)
            raise SkewlineError(f"The business date {business_date} could not be calibrated. {why}")
    if not computed:
        why = _reasons(context, underlying, received[-1])
        raise SkewlineError(f"No day could be calibrated. On {received[-1]}: {why}")
    return computed[-1]


def _check_received(context: Context, underlying: str, date: dt.date, received: list[dt.date]) -> None:
    if date not in received:
        raise SkewlineError(
            f"No data for the business date {date}; the newest is of {received[-1]}. Check that its file arrived."
        )
    for finding in context.store.history.read(QUALITY, underlying, date, date).to_pylist():
        if (finding["stage"], finding["code"]) == (plausibility.STAGE, checks.repeated_day.__name__):
            raise SkewlineError(
                f"Stale data for the business date {date}. {finding['detail']} Get a corrected file."
            )


def _reasons(context: Context, underlying: str, date: dt.date) -> str:
    findings = context.store.history.read(QUALITY, underlying, date, date).to_pylist()
    return " ".join(finding["detail"] for finding in findings if finding["stage"] == "calibrate")
