"""History replayed in a random order: circular blocks of observed (return, change in ATM vol) pairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import Floats
from compute.breakeven.moves import DailyMoves
from compute.simulation.clock import Clock, Date
from compute.simulation.paths import EVENT_STREAM, Paths, World
from compute.simulation.vector.bits import U64
from compute.simulation.vector.rows import kernel
from compute.time import DAY


@dataclass(frozen=True)
class Bootstrap(World):
    """One step is one trading day.

    Returns keep their size but lose their mean, which a sample cannot tell. The ATM vol starts at `vol` and
    changes by the same ratio as it did on the day drawn, so it stays positive.
    """

    vol: float
    moves: DailyMoves
    block_days: int = 5

    moves_atm_vol = True

    def start(self, paths: Paths) -> None:
        paths.state.fill(self.vol)

    def advance(self, paths: Paths, date: Date) -> None:
        block, day = divmod(date.index, self.block_days)
        starts = paths.draws.uniforms(block, EVENT_STREAM)
        _step(paths.log_spot, paths.state, starts, day, *self._days, date.excess_drift)

    def path_steps(self, maturity: float, hedge_steps: int) -> int:
        return max(1, round(maturity / DAY))

    def check(self, clock: Clock) -> None:
        if clock.steps != (days := self.path_steps(clock.maturity, 1)):
            raise ValueError(f"it takes one step a trading day, which is {days} steps and not {clock.steps}")
        if self.block_days > len(self.moves):
            raise ValueError(
                f"a block of {self.block_days} days is longer than the history of {len(self.moves)}"
            )

    @cached_property
    def _days(self) -> tuple[Floats, Floats]:
        growth = 1 + self.moves.spot_return
        return np.log(growth / growth.mean()), self.moves.next_atm_vol / self.moves.atm_vol


@kernel
def _step(
    log_spot: Floats,
    vol: Floats,
    starts: Floats,
    day: int,
    log_returns: Floats,
    vol_ratios: Floats,
    drift: float,
) -> None:
    days = len(log_returns)
    for path in range(len(log_spot)):
        drawn = int(starts[path] * days) + day
        drawn = U64(drawn - days if drawn >= days else drawn)
        log_spot[path] += drift + log_returns[drawn]
        vol[path] *= vol_ratios[drawn]
