"""A block of paths at one moment, and the world that moves it on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from compute.arrays import Floats
from compute.hedging.exposure import Strike
from compute.hedging.scene import Scene, StrikeVols
from compute.hedging.timeline import Date, Timeline
from compute.instruments.position import Position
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

    @property
    def sets_spot(self) -> bool:
        """Whether `advance` sets `paths.spot` too, which saves a pass where the step itself is next to nothing."""
        return False

    @property
    def memory(self) -> int:
        """How many steps one draw decides. With 1, no step can be foreseen, so a hedge earns nothing but the drift."""
        return 1

    @abstractmethod
    def start(self, paths: Paths) -> None:
        """Set `paths.state` for the entry date."""

    @abstractmethod
    def advance(self, paths: Paths, date: Date) -> None:
        """Move `paths.log_spot` and `paths.state` from `date` to the next."""

    def current_vol(self, paths: Paths, date: Date) -> Floats:
        """The vol that drives each path from `date` on. The caller must not keep or change it."""
        return paths.state

    def shocks(self, paths: Paths, date: Date) -> tuple[Floats | None, Floats | None]:
        """What has just moved the spot on from `date`, and what else moved the vol; None for nothing.

        Given the path before the draw, they must be independent standard normals, or controls are biased.
        """
        return paths.draws.drawn(date.index, SPOT_STREAM), paths.draws.drawn(date.index, VOL_STREAM)

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        """How many steps a path takes by default: a multiple of `hedge_steps`."""
        return hedge_steps

    def check(self, timeline: Timeline) -> None:  # noqa: B027
        """Raise ValueError if the world cannot run on this timeline."""

    def suits_single(self, timeline: Timeline) -> bool:
        """Whether its own state keeps enough digits in single precision."""
        return True


@dataclass(frozen=True)
class ShockSums:
    """The world's two shocks added up so far, and how many steps each has had."""

    rows: tuple[Floats, Floats]
    counts: Floats


class Paths(Scene):
    """A block of simulated paths. After a step, `spot` is right only once `refresh_spot` has been called."""

    def __init__(self, world: World, timeline: Timeline, draws: Draws, marking: Marking = UNMARKED) -> None:
        super().__init__(timeline, draws.count, draws.precision)
        self.world, self.draws, self._marking = world, draws, marking
        self.state = self.new_row()  # the world's own variable, such as its vol
        self.floored = 0  # path-steps on which the world held a value to a limit
        self._shocks: ShockSums | None = None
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
        marking = self._marking.of_expiry(date.time.years + strike.time_left.years)
        floored = marking.fill(vols, slopes, self.log_spot, self.current_vol(date), strike.log_strike)
        return StrikeVols(vols, slopes, float(marking.smile.skew), floored)

    def smile_vols(self, date: Date, maturity: CalendarTime, log_moneyness: Floats) -> Floats:
        vols, slopes = self._smile_rows
        marking = self._marking.of_expiry(self.timeline.variance_time(maturity).years)
        self.floored += marking.fill(
            vols, slopes, -log_moneyness.astype(vols.dtype), self.current_vol(date), 0.0
        )
        return vols.astype(float)

    def exit_value(self, alive: Position, date: Date) -> Floats:
        """As `ExitMarks.value`."""
        marking, ratio = self._marking, np.ones(self.count)
        if marking.exit is None:
            raise ValueError("these paths were given no marks for legs that are closed before they expire")
        if self.world.moves_atm_vol:
            ratio = self.current_vol(date).astype(float) * (marking.atm_ratio / self.entry_atm_vol)
        return marking.exit.value(alive, self.timeline, date, self.log_spot.astype(float), ratio)

    @property
    def shocks(self) -> ShockSums:
        """They are added up from the first time that they are asked for."""
        self._shocks = self._shocks or ShockSums((self.new_row(), self.new_row()), np.zeros(2))
        return self._shocks

    def advance(self, date: Date) -> None:
        self.world.advance(self, date)
        if sums := self._shocks:
            for which, shock in enumerate(self.world.shocks(self, date)):
                if shock is not None:
                    np.add(sums.rows[which], shock, out=sums.rows[which])
                    sums.counts[which] += 1

    def refresh_spot(self) -> None:
        if not self.world.sets_spot:
            _exponentiate(self.spot, self.log_spot)

    @cached_property
    def _smile_rows(self) -> tuple[Floats, Floats]:
        return self.new_row(), self.new_row()


@kernel
def _exponentiate(spot: Floats, log_spot: Floats) -> None:
    for path in range(len(spot)):
        spot[path] = exp(log_spot[path])
    interleave_loops_above()
