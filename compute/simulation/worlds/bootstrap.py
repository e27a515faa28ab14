"""History replayed in a random order: circular blocks of observed (return, change in ATM vol) pairs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.hedging.timeline import Date, Timeline
from compute.simulation.paths import EVENT_STREAM, Paths, World
from compute.time import DAY, CalendarTime
from compute.vector.bits import U64
from compute.vector.elementary import larger, log1p
from compute.vector.hints import promise_no_overlap
from compute.vector.rows import kernel

# A drawn day that a very high vol would scale to a total loss loses this much.
_WORST_RETURN = -0.99
# Controls divide by the deviation of the returns, and a history may have none.
_LEAST_DEVIATION = 1e-6


@dataclass(frozen=True)
class Block:
    """The days that one draw decides. A table has a row for each of them, and a column for each first day."""

    dates: list[Date]
    returns: Floats  # table; on a path they are `size` times as large, before any drift or limit
    vol_growth: Floats  # table of the ATM vol over its first value, with one more row for the end
    vol: float  # of those returns
    size: Floats  # by path
    first_days: Ints  # by path: the column that it draws


@dataclass(frozen=True)
class Bootstrapped(World):
    """One step is one average trading day, stretched to the variance time that the step really has.

    Returns lose their mean, which a sample cannot tell. They keep their size or, if `scaled`, their size against
    the ATM vol. That starts at `vol` and changes by the same ratio as it did on the day drawn, so it stays positive.
    """

    vol: float
    moves: DailyMoves
    block_days: int = 5
    scaled: bool = False

    moves_atm_vol = True

    @property
    def memory(self) -> int:
        return self.block_days

    def start(self, paths: Paths) -> None:
        paths.state.fill(self.vol)

    def advance(self, paths: Paths, date: Date) -> None:
        block, day = divmod(date.index, self.block_days)
        starts = paths.draws.uniforms(block, EVENT_STREAM)
        stretch = self._stretch(paths.timeline, date)
        size = (0.0, stretch) if self.scaled else (stretch, 0.0)
        paths.floored += _step(
            paths.log_spot, paths.state, starts, day, *self._days, *size, date.excess_drift
        )

    def blocks(self, paths: Paths) -> Iterator[Block]:
        """Each must be asked for when the paths are at its first date."""
        timeline, (shocks, vol_ratios), ones = paths.timeline, self._days, paths.new_row(1.0)
        days = (np.arange(self.block_days)[:, None] + np.arange(len(shocks))) % len(shocks)
        growth = np.cumprod([np.ones(len(shocks)), *vol_ratios[days]], axis=0)
        returns = shocks[days] * growth[:-1] if self.scaled else shocks[days]
        size, deviation = paths.state if self.scaled else ones, max(float(shocks.std()), _LEAST_DEVIATION)
        for number, start in enumerate(range(0, timeline.steps, self.block_days)):
            dates = timeline.dates[start : min(start + self.block_days, timeline.steps)]
            stretches = np.array([[self._stretch(timeline, date)] for date in dates])
            vol = deviation * stretches[0, 0] / math.sqrt(dates[0].step.years)
            first_days = (paths.draws.uniforms(number, EVENT_STREAM) * len(shocks)).astype(np.int64)
            yield Block(
                dates, stretches * returns[: len(dates)], growth[: len(dates) + 1], vol, size, first_days
            )

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        return maturity.average_trading_days

    def check(self, timeline: Timeline) -> None:
        if timeline.steps != (days := self.path_steps(timeline.maturity, 1)):
            raise ValueError(
                f"it takes one step a trading day, which is {days} steps and not {timeline.steps}"
            )
        if self.block_days > len(self.moves):
            raise ValueError(
                f"a block of {self.block_days} days is longer than the history of {len(self.moves)}"
            )

    def _stretch(self, timeline: Timeline, date: Date) -> float:
        stretch = math.sqrt(date.step.years / DAY)
        return stretch if self.scaled else timeline.as_implied(stretch)

    @cached_property
    def _days(self) -> tuple[Floats, Floats]:
        moves = self.moves
        if self.scaled:
            shocks = moves.spot_return / moves.atm_vol - np.mean(moves.spot_return / moves.atm_vol)
        else:
            shocks = (1 + moves.spot_return) / np.mean(1 + moves.spot_return) - 1
        return shocks, moves.next_atm_vol / moves.atm_vol


@kernel
def _step(
    log_spot: Floats,
    vol: Floats,
    starts: Floats,
    day: int,
    shocks: Floats,
    vol_ratios: Floats,
    size: float,
    size_per_vol: float,
    drift: float,
) -> int:
    """Returns how many returns were held to the limit."""
    promise_no_overlap()
    days, limited = len(shocks), 0
    for path in range(len(log_spot)):
        drawn = int(starts[path] * days) + day
        drawn = U64(drawn - days if drawn >= days else drawn)
        move = (size + size_per_vol * vol[path]) * shocks[drawn]
        limited += move < _WORST_RETURN
        log_spot[path] += drift + log1p(larger(move, _WORST_RETURN))
        vol[path] *= vol_ratios[drawn]
    return limited
