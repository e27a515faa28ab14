"""Stored interest rates, as the curve in force on a day."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.store.store import Store
from pipeline.tables.inputs import RATES

# Long enough to bridge any run of bond-market holidays, too short to carry a stale curve far.
MAX_AGE_DAYS = 10


@dataclass(frozen=True)
class RateCurve:
    """Continuously compounded rates at increasing maturities in years, as quoted on `date`."""

    date: dt.date
    maturities: NDArray[np.float64]
    rates: NDArray[np.float64]

    def rate(self, maturity: float) -> float:
        """Linear between the quoted maturities and flat beyond them."""
        return float(np.interp(maturity, self.maturities, self.rates))


@dataclass(frozen=True)
class RateHistory:
    """One entry for each quoted rate, in order of date and maturity."""

    dates: NDArray[np.datetime64]
    maturities: NDArray[np.float64]
    rates: NDArray[np.float64]

    def curve(self, date: dt.date) -> RateCurve | None:
        """The latest curve on or before `date`, unless it is more than `MAX_AGE_DAYS` old."""
        end = int(np.searchsorted(self.dates, np.datetime64(date, "D"), side="right"))
        if end == 0:
            return None
        quoted = self.dates[end - 1]
        if (date - quoted.item()).days > MAX_AGE_DAYS:
            return None
        start = int(np.searchsorted(self.dates, quoted))
        return RateCurve(quoted.item(), self.maturities[start:end], self.rates[start:end])


def load_rates(store: Store, currency: str) -> RateHistory:
    rows = store.history.read(RATES, currency)
    return RateHistory(*(rows[name].to_numpy() for name in ("date", "maturity", "rate")))
