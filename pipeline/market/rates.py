"""Stored interest rates, as the curve in force on a day."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from compute.surface.market import Curve
from pipeline.runtime.fingerprint import fingerprint
from pipeline.store.store import Store
from pipeline.tables.inputs import RATES

# Long enough to bridge any run of bond-market holidays, too short to carry a stale curve far.
MAX_AGE_DAYS = 10
# Maturities within this ratio are one point of the curve, since a zero curve's shorten by the day.
_SAME_POINT = 1.2


@dataclass(frozen=True)
class RateCurve:
    """Continuously compounded rates at increasing maturities in years, the newest of them quoted on `date`."""

    date: dt.date
    maturities: NDArray[np.float64]
    rates: NDArray[np.float64]

    def rate(self, maturity: float) -> float:
        """Linear between the quoted maturities and flat beyond them."""
        return float(np.interp(maturity, self.maturities, self.rates))

    def as_curve(self) -> Curve:
        """For an underlying that pays no dividends."""
        return Curve(self.maturities, self.rates, self.rates)


@dataclass(frozen=True, eq=False)
class RateHistory:
    """One entry for each quoted rate, in order of date and maturity."""

    dates: NDArray[np.datetime64]
    maturities: NDArray[np.float64]
    rates: NDArray[np.float64]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RateHistory) and fingerprint(self) == fingerprint(other)

    def __hash__(self) -> int:
        return len(self.rates)

    def curve(self, date: dt.date) -> RateCurve | None:
        """The latest rate of each maturity in the `MAX_AGE_DAYS` up to `date`, since series differ in holidays."""
        day = np.datetime64(date, "D")
        start, end = np.searchsorted(self.dates, [day - MAX_AGE_DAYS, day + 1])
        if start == end:
            return None
        quoted, maturities = self.dates[start:end], self.maturities[start:end]
        close = (maturities[:, None] <= _SAME_POINT * maturities) & (
            maturities <= _SAME_POINT * maturities[:, None]
        )
        (latest,) = np.nonzero(~np.any(close & (quoted > quoted[:, None]), axis=1))
        latest = start + latest[np.argsort(maturities[latest])]
        return RateCurve(quoted[-1].item(), self.maturities[latest], self.rates[latest])


def load_rates(store: Store, currency: str) -> RateHistory:
    rows = store.history.read(RATES, currency)
    return RateHistory(*(rows[name].to_numpy() for name in ("date", "maturity", "rate")))
