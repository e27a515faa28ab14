"""Rolling realised vol from daily bars, as in Bennett (2014), section A.2.

Each estimator gives an annual vol for the `days` bars ending at each bar; NaN where one lacks a price it needs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from compute.arrays import Flags, Floats
from compute.time import TRADING_DAYS
from compute.windows import trailing_mean


@dataclass(frozen=True)
class Bars:
    previous_close: Floats
    open: Floats
    high: Floats
    low: Floats
    close: Floats

    @property
    def log_return(self) -> Floats:
        return np.log(self.close / self.previous_close)

    @property
    def has_range(self) -> Flags:
        """A high above a low with the close between. A feed of closes alone often repeats them in all four."""
        return (self.low > 0) & (self.low < self.high) & (self.low <= self.close) & (self.close <= self.high)

    @property
    def has_open(self) -> Flags:
        return self.has_range & (self.low <= self.open) & (self.open <= self.high)

    def screened(self) -> Bars:
        """The bars with NaN for every open, high and low that cannot be right."""
        high, low = (np.where(self.has_range, price, np.nan) for price in (self.high, self.low))
        return replace(self, open=np.where(self.has_open, self.open, np.nan), high=high, low=low)


def close_to_close(bars: Bars, days: int) -> Floats:
    """About a mean of zero, as a variance swap or a hedge at the close realises it."""
    return _annual(trailing_mean(bars.log_return**2, days))


def parkinson(bars: Bars, days: int) -> Floats:
    return _annual(trailing_mean(np.log(bars.high / bars.low) ** 2, days) / (4 * np.log(2)))


def garman_klass(bars: Bars, days: int) -> Floats:
    span, body = np.log(bars.high / bars.low), np.log(bars.close / bars.open)
    return _annual(trailing_mean(span**2 / 2 - (2 * np.log(2) - 1) * body**2, days))


def rogers_satchell(bars: Bars, days: int) -> Floats:
    above, below = (np.log(end / bars.close) * np.log(end / bars.open) for end in (bars.high, bars.low))
    return _annual(trailing_mean(above + below, days))


def yang_zhang(bars: Bars, days: int) -> Floats:
    overnight = _sample_variance(np.log(bars.open / bars.previous_close), days)
    daytime = _sample_variance(np.log(bars.close / bars.open), days)
    weight = 0.34 / (1.34 + (days + 1) / (days - 1))
    intraday = rogers_satchell(bars, days) ** 2 / TRADING_DAYS
    return _annual(overnight + weight * daytime + (1 - weight) * intraday)


def ewma(log_return: Floats, decay: float, start_vol: float) -> Floats:
    """The vol after each return, from `start_vol` before the first."""
    start = start_vol**2 / TRADING_DAYS
    variances = accumulate(log_return**2, lambda old, new: decay * old + (1 - decay) * new, initial=start)
    return _annual(np.array(list(variances))[1:])


def _sample_variance(values: Floats, days: int) -> Floats:
    return (trailing_mean(values**2, days) - trailing_mean(values, days) ** 2) * days / (days - 1)


def _annual(daily_variance: Floats) -> Floats:
    return np.sqrt(TRADING_DAYS * daily_variance)
