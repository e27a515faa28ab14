"""Asking for a standard error in place of a number of paths."""

import math
from dataclasses import dataclass

DEFAULT_MOST_PATHS = 10_000_000
# Fewer paths tell too little of the P&L's tails for their own error to be trusted.
_FIRST_PATHS = 2**14
# Counts lie on a ladder with this many rungs to a doubling, so that like scenarios can still share their paths.
_RUNGS = 4
# A run that falls just short is done all over again, so each aims a little beyond.
_MARGIN = 1.05


@dataclass(frozen=True)
class ErrorTarget:
    """Each run's size follows from the scenario's own last result, and so from nothing about workers or company."""

    std_error: float
    most_paths: int

    @property
    def first_paths(self) -> int:
        return min(_FIRST_PATHS, self.most_paths)

    def next_paths(self, paths: int, std_error: float) -> int | None:
        """After `paths` gave this error; None if it will do, or if no more are allowed."""
        if std_error <= self.std_error or paths >= self.most_paths:
            return None
        rung = math.ceil(_RUNGS * math.log2(self._needed(paths, std_error)))
        return min(round(2 ** (rung / _RUNGS)), self.most_paths)

    def shortfall(self, paths: int, std_error: float) -> str | None:
        if std_error <= self.std_error:
            return None
        return (
            f"Stopped at the cap of {paths:,} paths with a standard error of {std_error:.3g}, not {self.std_error:g}. "
            f"Raise `paths` to about {float(f'{self._needed(paths, std_error):.2g}'):,.0f}."
        )

    def _needed(self, paths: int, std_error: float) -> float:
        return _MARGIN * paths * (std_error / self.std_error) ** 2
