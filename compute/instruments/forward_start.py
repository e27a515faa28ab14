"""Options on a later period's return Y = S(T2) / S(T1): Bergomi (2016) section 3.1."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.hedging.timeline import Date, Timeline
from compute.instruments.option import PUT
from compute.instruments.path_option import PathOption, Tracker, falls_on
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.surface.market import Curve
from compute.surface.surface import otm_sign
from compute.time import CalendarTime
from compute.vector.elementary import normal_cdf
from compute.vector.rows import kernel

_NORMALS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)


@dataclass(frozen=True)
class ForwardStart(PathOption):
    """It pays `notional` times a call or a put on Y, struck at `moneyness`. `vol` is ACT/365 over the period."""

    start: CalendarTime
    sign: float
    moneyness: float
    notional: float
    vol: float

    @property
    def period(self) -> CalendarTime:
        return self.maturity - self.start

    def growth(self, curve: Curve) -> float:
        """The forward of Y."""
        return float(curve.growth(self.maturity.years) / curve.growth(self.start.years))

    def expected(self, curve: Curve, vol_shift: float = 0.0) -> float:
        """Its payoff on a notional of 1."""
        terms = self.growth(curve), self.moneyness, self.period.years, self.vol + vol_shift
        return float(black.price(*terms, self.sign))

    def price(self, spot: float, curve: Curve, vol_shift: float = 0.0) -> float:
        return self.notional * float(curve.discount(self.maturity.years)) * self.expected(curve, vol_shift)

    def track(self, timeline: Timeline, count: int) -> Tracker:
        return _ForwardStartTracker(self, timeline, count)


class StruckOption:
    """Y on each path, from the day on which its period starts. Until then an option on it has no delta."""

    def __init__(self, option: ForwardStart, timeline: Timeline, log_spot: Floats, paid_at: CalendarTime):
        self._at_start, self._growth = log_spot.copy(), option.growth(timeline.curve)
        self._end = timeline.variance_time(option.maturity)
        self._pace = option.period.years / (self._end - timeline.variance_time(option.start)).years
        self.worth = option.notional * timeline.discount(paid_at)  # of a payoff of 1
        self.parcels = self.worth * self._growth / timeline.spot * np.exp(-log_spot)  # that deliver Y

    def ratio(self, log_spot: Floats) -> Floats:
        return self._growth * np.exp(log_spot - self._at_start)

    def add_delta(
        self, delta: Floats, date: Date, log_spot: Floats, option: ForwardStart, units: float
    ) -> None:
        deviation = option.vol * math.sqrt(self._pace * (self._end - date.time).years)
        terms = math.log(option.moneyness / self._growth), deviation, float(option.sign == PUT)
        _add_delta(delta, log_spot, self._at_start, self.parcels, units, *terms)


class _ForwardStartTracker(Tracker):
    def __init__(self, option: ForwardStart, timeline: Timeline, count: int) -> None:
        super().__init__(timeline, count)
        self._option = option
        self._period: StruckOption | None = None

    def fix(self, date: Date, log_spot: Floats) -> None:
        option = self._option
        if self._period is None:
            if falls_on(date, option.start):
                self._period = StruckOption(option, self.timeline, log_spot, option.maturity)
        elif falls_on(date, option.maturity):
            gain = option.sign * (self._period.ratio(log_spot) - option.moneyness)
            self.paid += self._period.worth * np.maximum(gain, 0.0)

    def add_delta(self, delta: Floats, date: Date, log_spot: Floats, quantity: float) -> None:
        if self._period:
            self._period.add_delta(delta, date, log_spot, self._option, quantity)


def with_vol_of_vol(
    vol: Floats, log_moneyness: Floats, start: CalendarTime, period: CalendarTime, vol_of_vol: float
) -> Real:
    """The vol of Black's price averaged over a lognormal forward vol, whose square has no drift: eq. 3.14."""
    if not (spread := vol_of_vol * math.sqrt(start.years)):
        return vol
    vols = np.exp(spread * _NORMALS - spread**2)[:, None] * vol
    terms, sign = (1.0, np.exp(log_moneyness), period.years), otm_sign(log_moneyness)
    return implied_vol(_WEIGHTS @ black.price(*terms, vols, sign) / _WEIGHTS.sum(), *terms, sign).vol


@kernel
def _add_delta(
    delta: Floats,
    log_spot: Floats,
    at_start: Floats,
    parcels: Floats,
    units: float,
    log_strike: float,
    deviation: float,
    is_put: float,
) -> None:
    for path in range(len(delta)):
        d1 = (log_spot[path] - at_start[path] - log_strike) / deviation + deviation / 2
        delta[path] += units * parcels[path] * (normal_cdf(d1) - is_put)
