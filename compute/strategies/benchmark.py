"""A strategy against the total-return index over the same periods (Bennett 2014, sections 1.4 and A.11)."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats


@dataclass(frozen=True)
class RiskAdjusted:
    """Annualised. NaN where there are too few periods to say, and for Sortino's ratio where none lost to cash."""

    annual_vol: float = math.nan
    sharpe: float = math.nan
    sortino: float = math.nan


def risk_adjusted(over_cash: Floats, periods_a_year: float) -> RiskAdjusted:
    if len(over_cash) < 2:
        return RiskAdjusted()
    mean, root = periods_a_year * float(over_cash.mean()), math.sqrt(periods_a_year)
    vol = root * float(over_cash.std(ddof=1))
    downside = root * math.sqrt(np.mean(np.minimum(over_cash, 0.0) ** 2))
    return RiskAdjusted(vol, mean / (vol or math.nan), mean / (downside or math.nan))


def beta_and_alpha(over_cash: Floats, index_over_cash: Floats, periods_a_year: float) -> tuple[float, float]:
    if len(over_cash) < 2 or not index_over_cash.var():
        return math.nan, math.nan
    beta = float(np.cov(over_cash, index_over_cash)[0, 1] / index_over_cash.var(ddof=1))
    return beta, periods_a_year * float(over_cash.mean() - beta * index_over_cash.mean())
