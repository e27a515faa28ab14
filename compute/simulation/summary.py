"""All that is kept of a range of paths. Its size does not grow with their number."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from compute.arrays import Floats
from compute.simulation.holding import Holding, Totals
from compute.simulation.moments import Moments
from compute.simulation.sketch import Sketch


@dataclass(frozen=True, eq=False)
class Summary:
    """`moments` has every row of every position's values, in order. The rest go position by position."""

    moments: Moments
    totals: Floats  # a row of `Totals` each
    sketches: tuple[Sketch, ...]  # empty unless the simulation asks for distributions

    def merge(self, other: Summary) -> Summary:
        """With the range that follows. Rounding depends on the order of merging, so keep it fixed."""
        sketches = tuple(
            ours.merge(theirs) for ours, theirs in zip(self.sketches, other.sketches, strict=True)
        )
        return Summary(self.moments.merge(other.moments), self.totals + other.totals, sketches)

    def part(self, before: Sequence[Holding], held: Sequence[Holding]) -> Summary:
        """That of the positions `held`, which follow those `before`, as if they had been run alone."""
        start, places = sum(each.width for each in before), slice(len(before), len(before) + len(held))
        rows = slice(start, start + sum(each.width for each in held))
        return Summary(self.moments[rows], self.totals[places], self.sketches[places])

    def per_path(self, position: int) -> Totals:
        return Totals(*(self.totals[position] / self.moments.count).tolist())
