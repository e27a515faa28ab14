"""A position's path options, followed along a scene."""

from collections.abc import Iterable, Iterator

import numpy as np

from compute.arrays import Floats, Real
from compute.hedging.scene import Scene
from compute.hedging.timeline import Date
from compute.instruments.path_option import PathOption, falls_on
from compute.instruments.position import Position


class Tracking:
    """`fix` must be called on every date, and before that date's delta is asked for."""

    def __init__(self, position: Position, scene: Scene) -> None:
        self._scene = scene
        self._all = self._alive = [
            (held.track(scene.timeline, scene.count), leg.quantity, held.maturity)
            for leg in position.legs
            if isinstance(held := leg.instrument, PathOption)
        ]

    def __len__(self) -> int:
        return len(self._all)

    @property
    def paid(self) -> Real:
        """So far, as a present value in index points."""
        return sum(quantity * tracker.paid for tracker, quantity, _ in self._all)

    def fix(self, date: Date) -> None:
        if self._alive:
            for tracker, _, _ in self._alive:
                tracker.fix(date, self._log_spot)
            self._alive = [each for each in self._alive if not falls_on(date, each[2])]

    def added_to(self, deltas: Iterator[Floats], dates: Iterable[Date]) -> Iterator[Floats]:
        """Each of a rule's deltas, with theirs."""
        for date, delta in zip(dates, deltas, strict=True):
            total = delta.astype(float) if self._alive else delta
            for tracker, quantity, _ in self._alive:
                tracker.add_delta(total, date, self._log_spot, quantity)
            yield total.astype(delta.dtype, copy=False)

    @property
    def _log_spot(self) -> Floats:
        return np.asarray(self._scene.log_spot, float)
