"""What a hedge rule is, and what it may know."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import ClassVar, Literal

import numpy as np

from compute.arrays import Floats, Real
from compute.hedging.exposure import Exposure
from compute.hedging.packages import Packages
from compute.hedging.scene import Scene
from compute.hedging.timeline import Date
from compute.instruments.position import Position


@dataclass
class View:
    """The paths so far, and the position on each date on which a hedge can be set. A rule fills in the rest."""

    scene: Scene
    position: Position
    exposures: list[Exposure]
    vols: list[Real] = field(default_factory=list)  # in the latest delta, by strike
    fell_back: bool = False  # whether the latest delta lacked an input, and so is Black's at the implied vol
    floored: int = 0  # path-steps on which a vol was held to the floor
    options: Packages | None = None  # those that the rule itself trades

    def still_held(self) -> Iterator[tuple[Position, list[Date]]]:
        """The dates in stretches, each with the position less the legs that have been exercised early by then."""
        until = [self.scene.timeline.held_until(leg) for leg in range(len(self.position.legs))]
        dates = (exposure.date for exposure in self.exposures)
        for held, stretch in groupby(dates, lambda date: [date.index < end for end in until]):
            yield self.position.scaled(np.array(held, float)), list(stretch)


class Rule(ABC):
    """Subclasses are frozen dataclasses whose fields are the rule's parameters."""

    # What the scene must have beyond its paths.
    needs: ClassVar[Literal["smile", "surface", "history"] | None] = None
    # Whether it is for a position with one variance swap. Every other rule leaves swaps unhedged.
    hedges_a_swap: ClassVar[bool] = False

    @abstractmethod
    def deltas(self, view: View) -> Iterator[Floats]:
        """The position's delta in parcels on each path, for each of `view.exposures` once the paths are there."""
