"""Cash dividends, as the drops that they make in a forward."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from compute.arrays import Flags, Floats, Real


@dataclass(frozen=True, eq=False)
class Dividends:
    """Just after each of the rising `ex_dates`, in calendar years, ln F falls by its entry of `drops`."""

    ex_dates: Floats = field(default_factory=lambda: np.empty(0))
    drops: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of_cash(cls, cash: Mapping[float, float], forward: Callable[[float], Real]) -> Dividends:
        """From amounts by ex-date, on an underlying that would have this `forward` without them."""
        ex_dates = sorted(cash)
        left = 1 - np.cumsum([cash[each] / forward(each) for each in ex_dates])
        if np.any(left <= 0):
            raise ValueError("the dividends add up to more than the underlying is worth")
        return cls(np.array(ex_dates, float), -np.diff(np.log(left), prepend=0.0))

    def __len__(self) -> int:
        return len(self.ex_dates)

    def __add__(self, other: Dividends) -> Dividends:
        ex_dates, place = np.unique(np.append(self.ex_dates, other.ex_dates), return_inverse=True)
        return Dividends(ex_dates, np.bincount(place, np.append(self.drops, other.drops)).astype(float))

    def take(self, chosen: Flags) -> Dividends:
        return Dividends(self.ex_dates[chosen], self.drops[chosen])

    def dropped(self, maturity: Real) -> Floats:
        """By how much ln F has fallen before that maturity."""
        return np.append(0.0, self.drops.cumsum())[np.searchsorted(self.ex_dates, maturity)]

    def after(self, elapsed: float) -> Dividends:
        """Those still to come once that many years have passed, counted from then."""
        return Dividends(self.ex_dates - elapsed, self.drops).take(self.ex_dates >= elapsed)


NO_DIVIDENDS = Dividends()
