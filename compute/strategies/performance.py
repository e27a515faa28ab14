"""Statistics of a sequence of trade returns, each a decimal of the capital that the trade began with."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats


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


def performance(returns: Floats) -> Performance:
    count = len(returns)
    if count == 0:
        return Performance(trades=0, winners=0)
    equity = np.cumprod(1 + returns, dtype=np.float64)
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
        t_statistic=mean / std * math.sqrt(count) if std > 0 else math.nan,
        max_drawdown=float(drawdown(equity).min()),
    )


def drawdown(equity: Floats) -> Floats:
    """The fall from the highest equity so far, as a negative decimal. Equity starts from 1."""
    return equity / np.maximum.accumulate(np.maximum(equity, 1.0)) - 1
