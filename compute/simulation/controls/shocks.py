"""Controls for normal shocks: a weight known before a step, times a Hermite polynomial of that step's shocks."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from compute.arrays import Floats
from compute.breakeven.smile import VOL_FLOOR
from compute.hedging.exposure import exposures
from compute.hedging.timeline import Date
from compute.instruments.position import Position
from compute.simulation.holding import Following, Holding, Proceeds, Totals
from compute.simulation.paths import Paths
from compute.vector.elementary import larger, normal_cdf, normal_density
from compute.vector.hints import promise_no_overlap
from compute.vector.rows import kernel


class _Interval(NamedTuple):
    """The paths as they were when the weights were set, and the shocks of one interval after that."""

    log_spot: Floats
    spot: Floats
    vol: Floats
    spot_shock: Floats
    vol_shock: Floats
    spot_variance: float  # of those shocks
    vol_variance: float
    root_step: float  # of one step of the path


@dataclass(frozen=True)
class GreekControls(Holding):
    """For each position: what its delta, gamma, vanna and vega would earn from the shocks, by Black's formula."""

    positions: tuple[Position, ...]
    steps: int

    rows: ClassVar[int] = 5  # for each position

    @property
    def width(self) -> int:
        return self.rows * len(self.positions)

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        timeline = paths.timeline
        held = [
            exposures(each, timeline, timeline.steps // self.steps, timeline.steps) for each in self.positions
        ]
        sums = np.zeros((len(held), self.rows, paths.count), paths.spot.dtype)

        def add(number: int, interval: _Interval) -> None:
            for rows, exposure in zip(sums, (each[number] for each in held), strict=True):
                for strike in exposure.strikes:
                    linear = exposure.linear if strike is exposure.strikes[0] else 0.0
                    option = strike.log_strike, strike.entry_vol, math.sqrt(strike.time_left.years)
                    delta, gamma, vanna, by_spot, by_vol = rows
                    _add_greeks(
                        delta, gamma, vanna, by_spot, by_vol, *interval, *option, strike.parcels, linear
                    )

        yield from _each_interval(paths, dates, add)
        return Proceeds(sums.reshape(-1, paths.count), Totals())


@dataclass(frozen=True)
class MoveControls(Holding):
    """The squares and the product of the shocks, and what they do to the variance now and later."""

    steps: int

    rows: ClassVar[int] = 6

    @property
    def width(self) -> int:
        return self.rows

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        sums = np.zeros((self.rows, paths.count), paths.spot.dtype)

        def add(number: int, interval: _Interval) -> None:
            arguments: list[Any] = [*sums, *interval[2:7], 1 - (number + 1) / self.steps]
            _add_moves(*arguments)

        yield from _each_interval(paths, dates, add)
        return Proceeds(sums, Totals())


def _each_interval(
    paths: Paths, dates: list[Date], add: Callable[[int, _Interval], None]
) -> Generator[None, None, None]:
    total, new = paths.shocks, paths.new_row
    known, shocks = (new(), new(), new()), (new(), new())
    for number, date in enumerate(dates[:-1]):
        for row, now in zip(known, (paths.log_spot, paths.spot, paths.current_vol(date)), strict=True):
            row[:] = now
        counts = total.counts.copy()
        for shock, row in zip(shocks, total.rows, strict=True):
            np.negative(row, out=shock)
        yield
        for shock, row in zip(shocks, total.rows, strict=True):
            shock += row
        spot_variance, vol_variance = (total.counts - counts).tolist()
        add(number, _Interval(*known, *shocks, spot_variance, vol_variance, math.sqrt(date.step.years)))


@kernel
def _add_greeks(
    delta: Floats, gamma: Floats, vanna: Floats, vega_by_spot: Floats, vega_by_vol: Floats,
    log_spot: Floats, spot: Floats, vol: Floats, spot_shock: Floats, vol_shock: Floats,
    spot_variance: float, vol_variance: float, root_step: float,
    log_strike: float, entry_vol: float, root_time: float, parcels: float, linear: float,
) -> None:  # fmt: skip
    """The strike is marked half way from its entry vol to the path's own, as a local vol would mark it.

    Near the expiry gamma changes much within one move, so its series goes on to the fourth power.
    """
    promise_no_overlap()
    for path in range(len(delta)):
        a, z = vol[path], spot_shock[path]
        per_deviation = 1 / (larger((a + entry_vol) / 2, VOL_FLOOR) * root_time)
        d1 = (log_spot[path] - log_strike) * per_deviation + (a + entry_vol) * (root_time / 4)
        move, variance = a * root_step * z, (a * root_step) ** 2 * spot_variance
        square = move * move - variance
        density = parcels * spot[path] * normal_density(d1)
        delta[path] += (linear + parcels * normal_cdf(d1)) * spot[path] * (move + square / 2)
        cube = move * (square - 2 * variance)
        fourth = move * cube - 3 * variance * square
        higher = per_deviation * ((d1 * d1 - 1) * per_deviation * fourth * (1 / 12) - d1 * cube * (1 / 3))
        gamma[path] += density * per_deviation * (square + higher)
        vanna[path] += density * d1 * (a - entry_vol) * root_time * per_deviation * move
        vega_by_spot[path] += density * root_time * move
        vega_by_vol[path] += density * root_time * a * root_step * vol_shock[path]


@kernel
def _add_moves(
    spot_squares: Floats, products: Floats, vol_squares: Floats,
    variance: Floats, later_by_spot: Floats, later_by_vol: Floats,
    vol: Floats, spot_shock: Floats, vol_shock: Floats,
    spot_variance: float, vol_variance: float, share_left: float,
) -> None:  # fmt: skip
    promise_no_overlap()
    for path in range(len(vol)):
        a, z, w = vol[path], spot_shock[path], vol_shock[path]
        spot_squares[path] += z * z - spot_variance
        products[path] += z * w
        vol_squares[path] += w * w - vol_variance
        variance[path] += a * a * (z * z - spot_variance)
        later_by_spot[path] += a * a * share_left * z
        later_by_vol[path] += a * a * share_left * w
