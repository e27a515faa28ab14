"""Controls for replayed history, where one draw decides a whole block of days.

A block can begin on any day of the history, so whatever is tabulated by that day has a known mean: the table's.
Each control reads such a table, less its mean, with weights that are known before the block is drawn.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from compute.arrays import Floats, Ints
from compute.hedging.exposure import exposures
from compute.hedging.timeline import Date
from compute.instruments.position import Position
from compute.simulation.holding import Following, Holding, Proceeds, Totals
from compute.simulation.paths import Paths
from compute.simulation.worlds.bootstrap import Block, Bootstrapped
from compute.vector.bits import U32
from compute.vector.elementary import larger, log, normal_cdf, normal_density
from compute.vector.hints import promise_no_overlap
from compute.vector.lookup import interpolate
from compute.vector.rows import kernel

# A table has a row for each of these distances d of the spot from a strike, in deviations to the expiry. They are
# evenly spaced in d / sqrt(d^2 + _REACH^2), so they are close at the strike and still reach a crash.
_NODES, _REACH = 16, 2.0
_PLACES = np.linspace(-1, 1, 2 * _NODES + 1)[1::2]
_DISTANCES = _REACH * _PLACES / np.sqrt(1 - _PLACES**2)
_TINY = 1e-6


@dataclass(frozen=True)
class BlockOptionControls(Holding):
    """For each position: what it and its hedge earn over each block, by Bachelier's formula at the world's own vol.

    That formula has no scale, so one table serves every strike and every level of the vol.
    """

    positions: tuple[Position, ...]
    world: Bootstrapped
    steps: int  # of the path
    hedge_steps: int

    rows: ClassVar[int] = 4  # for each position

    @property
    def width(self) -> int:
        return self.rows * len(self.positions)

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        held = [exposures(each, paths.timeline, 1, self.steps) for each in self.positions]
        sums = np.zeros((len(held), self.rows, paths.count), paths.spot.dtype)
        for block in self.world.blocks(paths):
            now = [each[block.dates[0].index] for each in held]
            lives = {strike.time_left.years for exposure in now for strike in exposure.strikes}
            tables = {life: self._tables(block, life, sums.dtype) for life in lives}
            state = paths.spot, block.size, block.first_days, block.vol
            for (hedged, delta, by_vol, by_gap), exposure in zip(sums, now, strict=True):
                for strike in exposure.strikes:
                    life = strike.time_left.years
                    linear = exposure.linear if strike is exposure.strikes[0] else 0.0
                    option = math.exp(strike.log_strike), strike.entry_vol, math.sqrt(life), strike.parcels
                    _add_option(hedged, delta, by_vol, by_gap, *state, *tables[life], *option, linear)
            yield from (None for _ in block.dates)
        return Proceeds(sums.reshape(-1, paths.count), Totals())

    def _tables(self, block: Block, life: float, dtype: np.dtype) -> tuple[Floats, Floats]:
        """By first day and distance: a hedged call's gain, its delta's, and that one's slope in log vol. Then the move.

        All are in deviations to the expiry, which is `life` years from the start of the block.
        """
        left = 1 - np.cumsum([0.0, *(date.step.years for date in block.dates)]) / life
        days = int(np.count_nonzero(left[:-1] > _TINY))
        moves = block.returns[:days] / (block.vol * math.sqrt(life))
        moved = np.cumsum([np.zeros_like(moves[0]), *moves], axis=0).astype(dtype)
        deviations = np.sqrt(np.maximum(left, _TINY**2))
        gains = np.zeros((3, _NODES, moves.shape[1]), dtype)
        option, hedge, by_vol = gains
        stride = self.steps // self.hedge_steps
        hedged = [day for day in range(days) if day == 0 or block.dates[day].index % stride == 0]
        for day, until in zip(hedged, [*hedged[1:], days], strict=True):
            _tabulate_hedge(hedge, by_vol, _DISTANCES, moved[day], moved[until], deviations[day])
        growth = block.vol_growth[days] if self.world.scaled else np.ones(moves.shape[1])
        _tabulate_call(option, _DISTANCES, moved[days], (deviations[days] * growth).astype(dtype))
        option -= hedge
        return _centred(gains).transpose(0, 2, 1).copy(), _centred(moved[days])


@dataclass(frozen=True)
class BlockMoveControls(Holding):
    """Each block's sums of R^2, (R/a)^2, (R/a) v and v^2, with v = da/a, and what its last vol does to later sums."""

    world: Bootstrapped
    steps: int  # of the path

    @property
    def width(self) -> int:
        return 7

    def follow(self, paths: Paths, dates: list[Date]) -> Following:
        sums = np.zeros((self.width, paths.count), paths.spot.dtype)
        for block in self.world.blocks(paths):
            before, last = block.vol_growth[:-1], block.vol_growth[-1]
            returns, against_vol, changes = (
                block.returns,
                block.returns / before,
                block.vol_growth[1:] / before - 1,
            )
            left = self.steps - 1 - block.dates[-1].index
            squares = np.sum([returns**2, against_vol**2, against_vol * changes, changes**2], axis=1)
            tables = _centred(np.array([*squares, left * last**2, left / last**2, left / last]))
            vol = paths.current_vol(block.dates[0])
            _add_moves(sums, block.size, vol, block.first_days, tables.astype(sums.dtype))
            yield from (None for _ in block.dates)
        return Proceeds(sums, Totals())


def _centred(table: Floats) -> Floats:
    """The same array, less its mean over the first days."""
    table -= table.mean(axis=-1, keepdims=True, dtype=float).astype(table.dtype)
    return table


@kernel
def _tabulate_hedge(
    hedge: Floats, by_vol: Floats, distances: Floats, moved: Floats, later: Floats, deviation: float
) -> None:
    promise_no_overlap()
    for node in range(len(distances)):
        distance = distances[node]
        for first in range(len(moved)):
            d, move = (distance + moved[first]) * (1 / deviation), later[first] - moved[first]
            hedge[node, first] += normal_cdf(d) * move
            by_vol[node, first] -= d * normal_density(d) * move


@kernel
def _tabulate_call(option: Floats, distances: Floats, moved: Floats, deviation: Floats) -> None:
    promise_no_overlap()
    for node in range(len(distances)):
        distance = distances[node]
        for first in range(len(moved)):
            d = (distance + moved[first]) / deviation[first]
            option[node, first] = deviation[first] * (d * normal_cdf(d) + normal_density(d))


@kernel
def _add_option(
    hedged: Floats, delta: Floats, by_vol: Floats, by_gap: Floats,
    spot: Floats, size: Floats, first_days: Ints, vol: float, gains: Floats, moves: Floats,
    strike: float, entry_vol: float, root_time: float, parcels: float, linear: float,
) -> None:  # fmt: skip
    """`by_gap` is what a hedge gains by being at the entry's vol."""
    promise_no_overlap()
    for path in range(len(spot)):
        own_vol = larger(size[path] * vol, _TINY)
        deviation = own_vol * root_time * math.sqrt(spot[path] * strike)
        d = (spot[path] - strike) / deviation
        place = (d / math.sqrt(d * d + _REACH**2) + 1) * (_NODES / 2) - 0.5
        first, weight = U32(first_days[path]), deviation * parcels
        slope = weight * interpolate(gains[2, first], place)
        hedged[path] += weight * interpolate(gains[0, first], place)
        delta[path] += weight * interpolate(gains[1, first], place)
        if linear:
            delta[path] += linear * deviation * moves[first]
        by_vol[path] += slope
        by_gap[path] += slope * log(entry_vol / own_vol)


@kernel
def _add_moves(sums: Floats, size: Floats, vol: Floats, first_days: Ints, tables: Floats) -> None:
    promise_no_overlap()
    for path in range(len(vol)):
        first, a = U32(first_days[path]), larger(vol[path], _TINY)
        ratio = size[path] / a
        sums[0, path] += size[path] ** 2 * tables[0, first]
        sums[1, path] += ratio * ratio * tables[1, first]
        sums[2, path] += ratio * tables[2, first]
        sums[3, path] += tables[3, first]
        sums[4, path] += a * a * tables[4, first]
        sums[5, path] += ratio * ratio * tables[5, first]
        sums[6, path] += ratio * tables[6, first]
