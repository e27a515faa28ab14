"""Implied vols beside the vol that was realised over the same options' lives."""

import numpy as np

from compute.realised.estimators import close_to_close
from compute.realised.premium import Lives
from compute.time import CalendarTime, tenor_years
from pipeline.market.series import Prices, SmileSeries, on_dates


def option_lives(prices: Prices, series: SmileSeries, tenor: str) -> Lives:
    """For each return, the life that it ends. A life counts if it starts on a smile and misses no price."""
    days = trading_days_in(tenor)
    end = np.flatnonzero(prices.consecutive) + 1
    start = np.maximum(end - days, 0)
    counted = np.append(0, np.cumsum(prices.consecutive))
    unbroken = counted[end] - counted[start] == days
    implied = on_dates(prices.date[start], series.date, np.asarray(series.smiles.atm_vol))
    return Lives(days, np.where(unbroken, implied, np.nan), close_to_close(prices.bars, days))


def trading_days_in(tenor: str) -> int:
    return CalendarTime(tenor_years(tenor)).average_trading_days
