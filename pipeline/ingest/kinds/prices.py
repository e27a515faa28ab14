"""Daily prices."""

import numpy as np
from numpy.typing import NDArray

from pipeline.conventions.markets import BUILT_IN
from pipeline.conventions.underlyings import VOL_INDICES
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.layouts import prices, yfinance
from pipeline.ingest.layouts.prices import PRICE_ROLES
from pipeline.ingest.naming import underlyings
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.timing import trading_times
from pipeline.tables.inputs import INDEX

# The median daily move of VIX is about 4%; that of an equity index was under 3% even in late 2008.
_VOL_INDEX_MOVE = 0.03
_VOL_INDEX_LEVEL = 100
_ENOUGH_BARS = 8


def parse_prices(records: Records, reading: SheetReading) -> Parsed:
    names = underlyings(records, reading)
    dates = trading_times(records, reading, names).dates
    values = {role: records.prices(role) for role in PRICE_ROLES}
    records.set_aside(np.isnan(values["close"]), Reason.no_value)
    usable = records.usable
    _refuse_intraday(reading, names[usable], dates[usable], values["close"][usable])
    if "underlying" in reading.unstated and usable.any():
        _refuse_vol_index(reading, names[0], values["close"][usable])
    _refuse_longer_bars(reading, np.unique(dates[~np.isnat(dates)]))
    return Parsed(names, dates, values)


def _refuse_intraday(
    reading: SheetReading, names: NDArray, dates: NDArray, closes: NDArray[np.float64]
) -> None:
    days = set(zip(names, dates.tolist(), strict=True))
    if len(set(zip(names, dates.tolist(), closes.tolist(), strict=True))) > 1.5 * len(days) + 2:
        raise reading.error(
            "it has several prices for most days, as intraday bars, several tickers or an option chain would. "
            "Give one row a day for each underlying, or name its columns under [ingest.columns] in the settings."
        )


def _refuse_longer_bars(reading: SheetReading, days: NDArray[np.datetime64]) -> None:
    """Weekly and monthly bars are dated by their first day, but close on their last."""
    if len(days) < _ENOUGH_BARS or (gap := np.median(np.diff(days).astype(int))) < 7:
        return
    starts_week = np.is_busday(days, weekmask="Sun Mon")
    starts_month = (days - days.astype("M8[M]")).astype(int) < 4
    if np.mean(starts_week if gap < 28 else starts_month) > 0.8:
        raise reading.error(
            "it has a row for the start of each week or month, whose close is that of a later day. "
            "Download daily prices."
        )


def _refuse_vol_index(reading: SheetReading, name: str, closes: NDArray[np.float64]) -> None:
    if name in BUILT_IN and name not in VOL_INDICES and len(closes) > 20 and closes.max() < _VOL_INDEX_LEVEL:
        move = np.median(abs(np.diff(np.log(closes))))
        if move > _VOL_INDEX_MOVE:
            raise reading.error(
                f"it names no underlying, and with daily moves of {move:.0%} it looks like a volatility index, "
                f"not {name}. Ingest it alone with its own --underlying, or put that in the file's name."
            )


PRICES = InputKind(
    "prices",
    INDEX,
    (yfinance.price_history, prices.prices_under_tickers, prices.daily_prices, prices.prices_by_name),
    parse_prices,
    numbers=PRICE_ROLES,
    market_data=True,
)
