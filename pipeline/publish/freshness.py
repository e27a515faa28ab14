"""A run must have something to say, and a scheduled run must say it about its business date."""

import datetime as dt

import pyarrow as pa

from pipeline.errors import SkewlineError
from pipeline.market.holdings import OPTION_TABLES, days_in, option_days
from pipeline.runtime.context import Context
from pipeline.tables.inputs import QUOTES, VOL_GRID
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import CALIBRATIONS, SMILES

_PRICE_COLUMNS = {QUOTES: ("bid", "ask", "last"), VOL_GRID: ("implied_vol", "spot")}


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
    before = max((day for day in received if day < date), default=None)
    if before and _repeats(context, underlying, date, before):
        raise SkewlineError(
            f"Stale data for the business date {date}: every price repeats that of {before}. Get a corrected file."
        )


def _repeats(context: Context, underlying: str, date: dt.date, before: dt.date) -> bool:
    """Whether the two days have contracts in common, and no price of those has moved."""
    common = 0
    for table in OPTION_TABLES:
        today, earlier = (
            _prices(
                context.store.history.read(table, underlying, day, day), table.key[1:], _PRICE_COLUMNS[table]
            )
            for day in (date, before)
        )
        contracts = today.keys() & earlier.keys()
        if any(today[contract] != earlier[contract] for contract in contracts):
            return False
        common += len(contracts)
    return common > 0


def _prices(rows: pa.Table, contract: tuple[str, ...], prices: tuple[str, ...]) -> dict[tuple, tuple]:
    return {
        tuple(row[name] for name in contract): tuple(row[name] for name in prices)
        for row in rows.select([*contract, *prices]).to_pylist()
    }


def _reasons(context: Context, underlying: str, date: dt.date) -> str:
    findings = context.store.history.read(QUALITY, underlying, date, date).to_pylist()
    return " ".join(finding["detail"] for finding in findings if finding["stage"] == "calibrate")
