"""Controls for lognormal jumps: what each jump earns by Black's formula, less what jumps are expected to earn."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from compute.arrays import Floats, Ints
from compute.hedging.exposure import Exposure, exposures
from compute.hedging.timeline import Date
from compute.instruments.position import Position
from compute.simulation.holding import Following, Holding, Proceeds, Totals
from compute.simulation.paths import Paths
from compute.simulation.worlds import Bates
from compute.vector.elementary import exp, normal_cdf
from compute.vector.hints import promise_no_overlap
from compute.vector.rows import inlined, kernel

_LEAST_TIME = 1e-10  # years, so that Black's formula holds at the expiry too


@dataclass(frozen=True)
class JumpControls(Holding):
    """For each position: what its delta earns from the jumps, and what it earns beyond that, at the entry's vols.

    Between two hedges, jumps are independent of the rest of the move. So each is priced as if it came alone and last.
    """

    positions: tuple[Position, ...]
    world: Bates
    steps: int  # of the path
    hedge_steps: int

    rows: ClassVar[int] = 2  # for each position

    @property
    def width(self) -> int:
        return self.rows * len(self.positions)

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        world, stride = self.world, self.steps // self.hedge_steps
        held = [exposures(each, paths.timeline, stride, self.steps) for each in self.positions]
        sums = np.zeros((self.width, paths.count), paths.spot.dtype)
        mean_size, weights = paths.new_row(world.log_jump_growth), paths.new_row()
        for number, now in enumerate(zip(*held, strict=True)):
            interval, start, steps = dates[number * stride : (number + 1) * stride], paths.log_spot.copy(), []
            for date in interval:
                steps.append(world.jumps(paths, date))
                yield
            end, years = paths.log_spot.copy(), sum(date.step.years for date in interval)
            for jumps in steps:
                end[jumps.paths] -= jumps.total
            weights.fill(-world.jump_intensity * years)
            _earn(sums, now, years, start, end, mean_size, world.jump_std, weights)
            for jumps in steps:
                earned, at = np.zeros((self.width, len(jumps.paths)), sums.dtype), jumps.paths
                _earn(earned, now, years, start[at], end[at], jumps.one, 0.0, jumps.counts.astype(sums.dtype))
                _scatter(sums, at, earned)
        return Proceeds(sums, Totals())


def _earn(
    sums: Floats, held: tuple[Exposure, ...], years: float,
    start: Floats, end: Floats, size: Floats, spread: float, weights: Floats,
) -> None:  # fmt: skip
    for delta, beyond, exposure in zip(sums[::2], sums[1::2], held, strict=True):
        for strike in exposure.strikes:
            linear = exposure.linear if strike is exposure.strikes[0] else 0.0
            life = strike.time_left.years
            before, after = (strike.entry_vol * math.sqrt(max(t, _LEAST_TIME)) for t in (life, life - years))
            option = strike.log_strike, before, after, strike.parcels, linear
            _add(delta, beyond, start, end, size, spread, weights, *option)


@inlined
def _call(spot: float, strike: float, log_ratio: float, deviation: float) -> float:
    d1 = log_ratio * (1 / deviation) + deviation / 2
    return spot * normal_cdf(d1) - strike * normal_cdf(d1 - deviation)


@kernel
def _add(
    delta: Floats, beyond: Floats, start: Floats, end: Floats, size: Floats, spread: float, weights: Floats,
    log_strike: float, start_deviation: float, end_deviation: float, parcels: float, linear: float,
) -> None:  # fmt: skip
    """The mean gain if the last spot is multiplied by a lognormal of mean exp(`size`) and log deviation `spread`."""
    promise_no_overlap()
    strike, wider = math.exp(log_strike), math.sqrt(end_deviation**2 + spread**2)
    for path in range(len(delta)):
        x, spot, later = end[path] - log_strike, exp(end[path]), exp(end[path] + size[path])
        shares = normal_cdf((start[path] - log_strike) * (1 / start_deviation) + start_deviation / 2)
        gain = _call(later, strike, x + size[path], wider) - _call(spot, strike, x, end_deviation)
        delta[path] += weights[path] * (linear + parcels * shares) * (later - spot)
        beyond[path] += weights[path] * parcels * (gain - shares * (later - spot))


@kernel
def _scatter(sums: Floats, paths: Ints, values: Floats) -> None:
    for row in range(len(sums)):
        for place in range(len(paths)):
            sums[row, paths[place]] += values[row, place]
