"""Sepp's smile deltas (5.9): Black's delta at vol(x), plus vega times ((lambda - 1) S - q x C / a) / F."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from compute.arrays import Floats
from compute.breakeven.smile import VOL_FLOOR
from compute.simulation.rules.rule import Book, Rule
from compute.simulation.vector.elementary import normal_cdf, normal_density
from compute.simulation.vector.rows import kernel


@dataclass(frozen=True)
class _SmileRule(Rule):
    """The smile keeps its `skew` and `convexity`, and its ATM vol a is `atm_ratio` times the world's vol."""

    atm_ratio: float
    skew: float
    convexity: float

    def _deltas(self, book: Book, lambda_: float, q: float) -> Iterator[Floats]:
        delta, smile = book.paths.new_row(), (self.atm_ratio, self.skew, self.convexity)
        for date in book.dates:
            delta.fill(book.parity_delta)
            vols = book.paths.current_vol(date)
            for strike in book.strikes:
                option = strike.log_moneyness, strike.quantity, date.time_left
                book.floored += _add(delta, book.paths.log_spot, vols, *smile, lambda_, q, *option)
            yield delta


@dataclass(frozen=True)
class SmileDelta(_SmileRule):
    lambda_: float = 0.0
    q: float = 1.0

    def deltas(self, book: Book) -> Iterator[Floats]:
        return self._deltas(book, self.lambda_, self.q)


@dataclass(frozen=True)
class StickyStrike(_SmileRule):
    def deltas(self, book: Book) -> Iterator[Floats]:
        return self._deltas(book, lambda_=1.0, q=0.0)


@dataclass(frozen=True)
class MinVariance(_SmileRule):
    """For a world whose ATM vol moves by `beta` times the skew times the return."""

    beta: float

    def deltas(self, book: Book) -> Iterator[Floats]:
        return self._deltas(book, lambda_=self.beta, q=0.0)


@kernel
def _add(
    delta: Floats,
    log_spot: Floats,
    world_vols: Floats,
    atm_ratio: float,
    skew: float,
    convexity: float,
    lambda_: float,
    q: float,
    log_strike: float,
    quantity: float,
    time_left: float,
) -> int:
    """Returns how many vols were floored. A floored vol does not move with the spot."""
    floored, root_time = 0, math.sqrt(time_left)
    for path in range(len(delta)):
        a, x = atm_ratio * world_vols[path], log_strike - log_spot[path]
        bend = x * convexity / a
        vol = a + skew * x + bend * x / 2
        too_low = (a < VOL_FLOOR) | (vol < VOL_FLOOR)
        floored += too_low
        vol_per_return = 0.0 if too_low else (lambda_ - 1) * skew - q * bend
        deviation = (VOL_FLOOR if too_low else vol) * root_time
        d1 = deviation / 2 - x / deviation
        delta[path] += quantity * (normal_cdf(d1) + normal_density(d1) * root_time * vol_per_return)
    return floored
