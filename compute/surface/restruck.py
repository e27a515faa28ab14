"""A surface whose strikes are shares of the spot, as a vol grid's are, read against the forward."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats, Real
from compute.surface.market import Curve
from compute.surface.ssvi import density_factor
from compute.surface.surface import Surface

_STRIKE_STEP = 0.05  # in at-the-money standard deviations


@dataclass(frozen=True, eq=False)
class Restruck(Surface):
    """Each strike keeps the vol that `by_spot` gives it, while the forward grows by `curve`."""

    by_spot: Surface
    curve: Curve

    def __post_init__(self) -> None:
        object.__setattr__(self, "clock", self.by_spot.clock)

    @property
    def in_variance_time(self) -> Surface:
        """The forward grows evenly from each close to the next, or a weekend's carry would swamp its variance."""
        if self.by_spot.in_variance_time is self.by_spot:
            return self
        closes, years = self.clock.calendar_years[2::2], self.clock.variance_years[2::2]
        carries = np.log(self.curve.growth(closes)) / years
        return Restruck(self.by_spot.in_variance_time, Curve(years, carries, carries))

    @property
    def expiries(self) -> Floats:
        return self.by_spot.expiries

    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        return self.by_spot.implied_vol(maturity, log_moneyness + self._shift(maturity))

    def covers(self, maturity: float, log_moneyness: Real) -> Flags:
        return self.by_spot.covers(maturity, log_moneyness + self._shift(maturity))

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        """Dupire's ratio of w_T to the density factor. The smile slides past the forward, which changes both."""
        shift, step = self._shift(maturity), _STRIKE_STEP * self.by_spot.deviation(maturity)
        y = log_moneyness + shift
        down, w, up = (self.by_spot.implied_vol(maturity, y + dy) ** 2 * maturity for dy in (-step, 0, step))
        shape = w, (up - down) / (2 * step), (up - 2 * w + down) / step**2
        carry = (shift - self._shift(0.999 * maturity)) / (0.001 * maturity)
        w_t = self.by_spot.local_vol(maturity, y) ** 2 * density_factor(y, *shape) + carry * shape[1]
        with np.errstate(invalid="ignore"):  # NaN where the slide makes an arbitrage
            return np.sqrt(w_t / density_factor(log_moneyness, *shape))

    def _shift(self, maturity: float) -> float:
        return float(np.log(self.curve.growth(maturity)))
