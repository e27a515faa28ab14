"""What the dense fit holds against a price: how far it is from the middle of its spread."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats
from compute.surface.diffusion import TAIL_WEIGHT
from compute.surface.targets import Targets

# The loss of a quote, in half-spreads from its middle: a gentle pull, and a wall that starts inside the spread.
_PULL, _WALL, _WALL_STARTS = 0.7, 50.0, 0.65
_NARROWEST = 3e-4  # half-spread, in log price: what the lattice can resolve


@dataclass(frozen=True, eq=False)
class SpreadBands:
    """The spreads in log price. A quote with no bid has only the upper wall and no pull."""

    centre: Floats
    width: Floats
    two_sided: Floats

    @classmethod
    def of(cls, targets: Targets) -> SpreadBands:
        middle = np.maximum((targets.bid + targets.ask) / 2, TAIL_WEIGHT)  # the surface has no lower price
        width = np.maximum(np.log1p(targets.error / middle), _NARROWEST)
        return cls(np.log(middle), width, (targets.bid > 0).astype(float))

    def misses(self, prices: Floats) -> Floats:
        return (np.log(prices) - self.centre) / self.width

    def losses(self, misses: Floats) -> Floats:
        return _PULL * self.two_sided * misses**2 + _WALL * self._beyond(misses) ** 2

    def walls(self, misses: Floats) -> Floats:
        """+1 where a price presses on the upper wall, -1 on the lower, else 0."""
        return np.sign(self._beyond(misses))

    def derivatives(self, misses: Floats, walls: Floats) -> tuple[Floats, Floats]:
        """Half the slope and half the curvature of `losses`, if these are the walls pressed on."""
        pull, push = _PULL * self.two_sided, _WALL * np.abs(walls)
        return pull * misses + push * (misses - walls * _WALL_STARTS), pull + push

    def widened(self, width: float) -> SpreadBands:
        return replace(self, width=np.maximum(self.width, width))

    def _beyond(self, misses: Floats) -> Floats:
        return np.maximum(misses - _WALL_STARTS, 0.0) + self.two_sided * np.minimum(
            misses + _WALL_STARTS, 0.0
        )
