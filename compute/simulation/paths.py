"""A block of paths at one moment, and the world that moves it on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

from compute.arrays import Floats
from compute.hedging.exposure import Strike
from compute.hedging.scene import Scene, StrikeVols
from compute.hedging.timeline import Date, Timeline
from compute.simulation.marking import UNMARKED, Marking
from compute.surface.surface import Surface
from compute.time import CalendarTime
from compute.vector.draws import Draws
from compute.vector.elementary import exp
from compute.vector.hints import interleave_loops_above
from compute.vector.rows import kernel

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

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        """How many steps a path takes by default: a multiple of `hedge_steps`."""
        return hedge_steps

    def check(self, timeline: Timeline) -> None:  # noqa: B027
        """Raise ValueError if the world cannot run on this timeline."""

    def suits_single(self, timeline: Timeline) -> bool:
        """Whether its own state keeps enough digits in single precision."""
        return True


class Paths(Scene):
    """A block of simulated paths. `spot` is as of the last `refresh_spot`."""

    def __init__(self, world: World, timeline: Timeline, draws: Draws, marking: Marking = UNMARKED) -> None:
        super().__init__(timeline, draws.count, draws.precision)
        self.world, self.draws, self._marking = world, draws, marking
        self.state = self.new_row()  # the world's own variable, such as its vol
        self.floored = 0  # path-steps on which the world held a value to a limit
        world.start(self)

    @property
    def entry_atm_vol(self) -> float:
        return float(self._marking.smile.atm_vol)

    @property
    def entry_surface(self) -> Surface:
        if self._marking.surface is None:
            raise ValueError("these paths were given no surface")
        return self._marking.surface

    def current_vol(self, date: Date) -> Floats:
        return self.world.current_vol(self, date)

    def strike_vols(self, date: Date, strike: Strike) -> StrikeVols:
        vols, slopes = self._smile_rows
        floored = self._marking.fill(vols, slopes, self.log_spot, self.current_vol(date), strike.log_strike)
        return StrikeVols(vols, slopes, float(self._marking.smile.skew), floored)

    def refresh_spot(self) -> None:
        _exponentiate(self.spot, self.log_spot)

    @cached_property
    def _smile_rows(self) -> tuple[Floats, Floats]:
        return self.new_row(), self.new_row()


@kernel
def _exponentiate(spot: Floats, log_spot: Floats) -> None:
    for path in range(len(spot)):
        spot[path] = exp(log_spot[path])
    interleave_loops_above()
