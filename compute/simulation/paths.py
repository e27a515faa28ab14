"""A block of paths at one moment, and the world that moves it on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from compute.arrays import Floats
from compute.simulation.clock import Clock, Date
from compute.simulation.vector.draws import Draws
from compute.simulation.vector.elementary import exp
from compute.simulation.vector.hints import interleave_loops_above
from compute.simulation.vector.rows import kernel, new_row

# Every world moves the spot with the first stream and its vol with the second, so that worlds share luck.
SPOT_STREAM, VOL_STREAM, EVENT_STREAM, JUMP_STREAM = range(4)


class World(ABC):
    """A model of the spot. Subclasses are frozen dataclasses whose fields are the model's parameters."""

    # Whether `current_vol` is an at-the-money implied vol that moves, as rolled break-evens need.
    moves_atm_vol: ClassVar[bool] = False

    @abstractmethod
    def start(self, paths: Paths) -> None:
        """Set `paths.state` for the entry date."""

    @abstractmethod
    def advance(self, paths: Paths, date: Date) -> None:
        """Move `paths.log_spot` and `paths.state` from `date` to the next."""

    def current_vol(self, paths: Paths, date: Date) -> Floats:
        """The vol that drives each path from `date` on. The caller must not keep or change it."""
        return paths.state

    def path_steps(self, maturity: float, hedge_steps: int) -> int:
        """How many steps a path takes by default: a multiple of `hedge_steps`."""
        return hedge_steps

    def check(self, clock: Clock) -> None:  # noqa: B027
        """Raise ValueError if the world cannot run on this clock."""


def at_least(steps: float, hedge_steps: int) -> int:
    """The first multiple of `hedge_steps` that reaches `steps`."""
    return hedge_steps * max(1, -(-round(steps) // hedge_steps))


class Paths:
    """Spots are relative to the forward of their own date: `log_spot` is ln(S_t/F_t), and starts at 0."""

    def __init__(self, world: World, clock: Clock, dates: list[Date], draws: Draws) -> None:
        self.world, self.clock, self.dates, self.draws = world, clock, dates, draws
        self.count = draws.count
        self.log_spot = self.new_row()
        self.spot = self.new_row(1.0)  # S_t/F_t, as of the last `refresh_spot`
        self.state = self.new_row()  # the world's own variable, such as its vol
        self.floored = 0  # path-steps on which the world held a value to a limit
        world.start(self)

    def new_row(self, value: float = 0.0) -> Floats:
        return new_row(self.count, value)

    def current_vol(self, date: Date) -> Floats:
        return self.world.current_vol(self, date)

    def refresh_spot(self) -> None:
        _exponentiate(self.spot, self.log_spot)


@kernel
def _exponentiate(spot: Floats, log_spot: Floats) -> None:
    for path in range(len(spot)):
        spot[path] = exp(log_spot[path])
    interleave_loops_above()
