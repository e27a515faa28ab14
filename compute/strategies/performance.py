"""Statistics of a sequence of trade returns, each a decimal of the capital that the trade began with."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Dates, Floats, Ints


@dataclass(frozen=True)
class Performance:
    """NaN where there are too few trades to say."""

    trades: int
    winners: int
    compounded_return: float = math.nan
    mean_return: float = math.nan
    median_return: float = math.nan
    std_return: float = math.nan
    min_return: float = math.nan
    max_return: float = math.nan
    t_statistic: float = math.nan
    max_drawdown: float = math.nan


def performance(returns: Floats, sleeves: Ints | None = None, overlap: int = 1) -> Performance:
    """With an `overlap`, that many trades run at once, and `sleeves` says whose money each was made with."""
    count = len(returns)
    if count == 0:
        return Performance(trades=0, winners=0)
    sleeves = np.zeros(count, np.int64) if sleeves is None else sleeves
    equity = np.mean(
        [np.cumprod(1 + returns * (sleeves == each), dtype=np.float64) for each in range(overlap)], axis=0
    )
    mean = float(returns.mean())
    std = float(returns.std(ddof=1)) if count > 1 else math.nan
    return Performance(
        trades=count,
        winners=int((returns > 0).sum()),
        compounded_return=float(equity[-1] - 1),
        mean_return=mean,
        median_return=float(np.median(returns)),
        std_return=std,
        min_return=float(returns.min()),
        max_return=float(returns.max()),
        t_statistic=mean / std * math.sqrt(count / overlap) if std > 0 else math.nan,
        max_drawdown=float(drawdown(equity).min()),
    )


def pooled_equity(dates: Dates, sleeves: Ints, equity: Floats, overlap: int) -> Floats:
    """On each row's date, the mean of every sleeve's latest `equity`, which is 1 until it trades."""
    if overlap == 1:
        return equity
    own = (sleeves == each for each in range(overlap))
    latest = [np.append(1.0, equity[rows])[np.searchsorted(dates[rows], dates, side="right")] for rows in own]
    return np.mean(latest, axis=0)


def drawdown(equity: Floats) -> Floats:
    """The fall from the highest equity so far, as a negative decimal. Equity starts from 1."""
    return equity / np.maximum.accumulate(np.maximum(equity, 1.0)) - 1
