"""History replayed in a random order: circular blocks of observed (return, change in ATM vol) pairs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import Floats
from compute.breakeven.moves import DailyMoves
from compute.hedging.timeline import Date, Timeline
from compute.simulation.paths import EVENT_STREAM, Paths, World
from compute.time import DAY, CalendarTime
from compute.vector.bits import U64
from compute.vector.elementary import larger, log1p
from compute.vector.hints import promise_no_overlap
from compute.vector.rows import inlined, kernel

# A drawn day that a very high vol would scale to a total loss loses this much.
_WORST_RETURN = -0.99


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
        stretch = math.sqrt(date.step.years / DAY)
        size = (0.0, stretch) if self.scaled else (paths.timeline.as_implied(stretch), 0.0)
        paths.floored += _step(
            paths.log_spot, paths.state, starts, day, *self._days, *size, date.excess_drift
        )

    def shocks(self, paths: Paths, date: Date) -> tuple[Floats | None, Floats | None]:
        if len(self.moves) < 3:
            return None, None
        block, day = divmod(date.index, self.block_days)
        rows = np.empty((2, paths.count), paths.spot.dtype)
        _read_days(rows[0], rows[1], paths.draws.uniforms(block, EVENT_STREAM), day, *self._standardised)
        return rows[0], rows[1]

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

    @cached_property
    def _days(self) -> tuple[Floats, Floats]:
        moves = self.moves
        if self.scaled:
            shocks = moves.spot_return / moves.atm_vol - np.mean(moves.spot_return / moves.atm_vol)
        else:
            shocks = (1 + moves.spot_return) / np.mean(1 + moves.spot_return) - 1
        return shocks, moves.next_atm_vol / moves.atm_vol

    @cached_property
    def _standardised(self) -> tuple[Floats, Floats]:
        """Each day's shock, and the part of its vol ratio that the shock does not explain."""
        columns, sizes = np.linalg.qr(np.column_stack([np.ones(len(self.moves)), *self._days]))
        _, spot, vol = (columns * np.copysign(math.sqrt(len(self.moves)), sizes.diagonal())).T.copy()
        return spot, vol


@inlined
def _day_drawn(start: float, day: int, days: int) -> int:
    drawn = int(start * days) + day
    return U64(drawn - days if drawn >= days else drawn)


@kernel
def _read_days(
    first: Floats, second: Floats, starts: Floats, day: int, firsts: Floats, seconds: Floats
) -> None:
    promise_no_overlap()
    for path in range(len(starts)):
        drawn = _day_drawn(starts[path], day, len(firsts))
        first[path], second[path] = firsts[drawn], seconds[drawn]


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
        drawn = _day_drawn(starts[path], day, days)
        move = (size + size_per_vol * vol[path]) * shocks[drawn]
        limited += move < _WORST_RETURN
        log_spot[path] += drift + log1p(larger(move, _WORST_RETURN))
        vol[path] *= vol_ratios[drawn]
    return limited
