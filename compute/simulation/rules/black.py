"""Black's delta, at a vol that is known at the entry or that the world tells."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from compute.arrays import Floats
from compute.breakeven.smile import VOL_FLOOR
from compute.simulation.clock import Date
from compute.simulation.rules.rule import Book, Rule, Strike
from compute.simulation.vector.elementary import normal_cdf
from compute.simulation.vector.hints import interleave_loops_above
from compute.simulation.vector.rows import kernel


@dataclass(frozen=True)
class Unhedged(Rule):
    def deltas(self, book: Book) -> Iterator[Floats]:
        nothing = book.paths.new_row()
        return (nothing for _ in book.dates)


@dataclass(frozen=True)
class Implied(Rule):
    """Each leg at the vol at which it was traded."""

    def deltas(self, book: Book) -> Iterator[Floats]:
        return _at_constant_vols(book, book.strikes)


@dataclass(frozen=True)
class FixedVol(Rule):
    vol: float

    def deltas(self, book: Book) -> Iterator[Floats]:
        return _at_constant_vols(book, [replace(strike, vol=self.vol) for strike in book.strikes])


@dataclass(frozen=True)
class WorldVol(Rule):
    """At the vol that drives the path just then, plus `vol_shift`."""

    vol_shift: float = 0.0

    def deltas(self, book: Book) -> Iterator[Floats]:
        delta = book.paths.new_row()
        for date in book.dates:
            yield delta_at_vols(delta, book, date, book.paths.current_vol(date), self.vol_shift)


def delta_at_vols(delta: Floats, book: Book, date: Date, vols: Floats, shift: float = 0.0) -> Floats:
    """`delta`, filled with Black's delta at a vol of each path's own."""
    delta.fill(book.parity_delta)
    for strike in book.strikes:
        floored = _add_at_vols(
            delta, book.paths.log_spot, vols, shift, strike.log_moneyness, strike.quantity, date.time_left
        )
    book.floored += floored  # the same paths at every strike
    return delta


def _at_constant_vols(book: Book, strikes: list[Strike]) -> Iterator[Floats]:
    delta, log_spot = book.paths.new_row(), book.paths.log_spot
    for date in book.dates:
        for strike in strikes:
            deviation = strike.vol * math.sqrt(date.time_left)
            first = strike is strikes[0]
            _add(delta, log_spot, strike.log_moneyness, strike.quantity, deviation, first, book.parity_delta)
        yield delta


@kernel
def _add(
    delta: Floats,
    log_spot: Floats,
    log_strike: float,
    quantity: float,
    deviation: float,
    first: bool,
    base: float,
) -> None:
    """The `first` strike adds to `base` rather than to `delta`, which saves a pass to fill it."""
    slope, d1_at_forward = 1 / deviation, deviation / 2 - log_strike / deviation
    for path in range(len(delta)):
        d1 = d1_at_forward + slope * log_spot[path]
        delta[path] = (base if first else delta[path]) + quantity * normal_cdf(d1)
    interleave_loops_above()


@kernel
def _add_at_vols(
    delta: Floats,
    log_spot: Floats,
    vols: Floats,
    shift: float,
    log_strike: float,
    quantity: float,
    time_left: float,
) -> int:
    floored = 0
    for path in range(len(delta)):
        vol = vols[path] + shift
        floored += vol < VOL_FLOOR
        deviation = (VOL_FLOOR if vol < VOL_FLOOR else vol) * math.sqrt(time_left)
        delta[path] += quantity * normal_cdf((log_spot[path] - log_strike) / deviation + deviation / 2)
    return floored
