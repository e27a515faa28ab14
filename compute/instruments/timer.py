"""A call or a put that expires once a budget of variance is spent: Bergomi (2016) eq. 5.67 and 5.68."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.hedging.timeline import Date, Timeline
from compute.instruments.option import PUT
from compute.instruments.path_option import PathOption, Tracker, falls_on
from compute.pricing import black
from compute.surface.market import Curve
from compute.vector.elementary import exp, larger, normal_cdf, smaller
from compute.vector.rows import kernel


@dataclass(frozen=True)
class Timer(PathOption):
    """It pays at the first fixing by which the squared log returns add up to `budget`, or else at its maturity.

    It is worth Black's price on the budget that is left. `vol` tells only how long that will last, which matters
    for interest and dividends, and near the maturity. `charge` is added to the price, in index points.
    """

    sign: float
    strike: float
    budget: float
    vol: float
    charge: float = 0.0

    def life(self, vol_shift: float = 0.0) -> float:
        """In calendar years, as expected at the entry."""
        return min(self.budget / (self.vol + vol_shift) ** 2, self.maturity.years)

    def price(self, spot: float, curve: Curve, vol_shift: float = 0.0) -> float:
        life = self.life(vol_shift)
        value = black.price(spot * curve.growth(life), self.strike, life, self.vol + vol_shift, self.sign)
        return float(curve.discount(life) * value) + self.charge

    def track(self, timeline: Timeline, count: int) -> "TimerTracker":
        return TimerTracker(self, timeline, count)


class TimerTracker(Tracker):
    def __init__(self, timer: Timer, timeline: Timeline, count: int) -> None:
        super().__init__(timeline, count)
        self.left = np.full(count, timer.budget)  # at or below zero once it has paid
        self._timer, self._before = timer, np.zeros(count)
        curve, life = timeline.curve, timer.life()
        # Per unit of variance: the growth of the forward, and of what a share of it is worth today.
        self._carry = math.log(curve.growth(life)) / (life * timer.vol**2)
        self._yield = self._carry + math.log(curve.discount(life)) / (life * timer.vol**2)

    def fix(self, date: Date, log_spot: Floats) -> None:
        timer, log_price = self._timer, log_spot + date.log_forward
        was_alive = self.left > 0
        self.left -= np.square(log_price - self._before)
        ended = np.flatnonzero(was_alive & ((self.left <= 0) | falls_on(date, timer.maturity)))
        spot, self._before = self.timeline.spot * np.exp(log_price[ended]), log_price
        self.paid[ended] = date.discount * np.maximum(timer.sign * (spot - timer.strike), 0.0)

    def add_delta(self, delta: Floats, date: Date, log_spot: Floats, quantity: float) -> None:
        timer = self._timer
        share_left = 1 - date.time.years / self.timeline.variance_time(timer.maturity).years
        most = share_left * float(timer.maturity.total_variance(timer.vol))
        log_strike = math.log(timer.strike / self.timeline.spot) - date.log_forward
        terms = log_strike, most, self._carry, self._yield, float(timer.sign == PUT)
        _add_delta(delta, log_spot, self.left, quantity * date.parcels_per_share, *terms)


@kernel
def _add_delta(
    delta: Floats,
    log_spot: Floats,
    left: Floats,
    parcels: float,
    log_strike: float,
    most: float,
    carry: float,
    yield_: float,
    is_put: float,
) -> None:
    for path in range(len(delta)):
        variance = larger(smaller(left[path], most), 1e-30)
        d1 = (log_spot[path] - log_strike + (carry + 0.5) * variance) / math.sqrt(variance)
        shares = exp(yield_ * variance) * (normal_cdf(d1) - is_put)
        delta[path] += parcels * shares if left[path] > 0 else 0.0
