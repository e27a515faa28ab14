"""Where the quotes are, and so how far a surface can be believed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats, Real
from compute.surface.surface import Surface

# A surface is believed from this fraction of the first expiry to this multiple of the last,
SHORTEST, LONGEST = 0.5, 1.25
# and this many at-the-money standard deviations beyond the outermost quotes.
STRIKE_MARGIN = 0.5


@dataclass(frozen=True, eq=False)
class Coverage:
    """The lowest and the highest quoted log-moneyness at each maturity."""

    maturities: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, maturities: Floats, maturity: Floats, log_moneyness: Floats) -> Coverage:
        """Of quotes, each at one of `maturities`. An expiry with none covers only the money."""
        slices = [log_moneyness[maturity == each] for each in maturities]
        edges = np.array([(x.min(), x.max()) if x.size else (0.0, 0.0) for x in slices])
        return cls(maturities, *edges.T.copy())

    def spans(self, maturity: float) -> bool:
        return bool(SHORTEST * self.maturities[0] <= maturity <= LONGEST * self.maturities[-1])

    def strikes(self, maturity: float) -> tuple[float, float]:
        """The quoted range of log-moneyness, carried to `maturity` by the square root of time."""
        return -self._reach(-self.lowest, maturity), self._reach(self.highest, maturity)

    def _reach(self, edges: Floats, maturity: float) -> float:
        reach = edges / np.sqrt(self.maturities)
        own = np.interp(maturity, self.maturities, reach)
        # A newly listed expiry has few strikes, but wider ones on both sides of it hold its wings in place.
        ratio = self.maturities / maturity
        before = reach[(ratio >= 0.5) & (ratio <= 1)].max(initial=-np.inf)
        after = reach[(ratio >= 1) & (ratio <= 2)].max(initial=-np.inf)
        return float(max(own, min(before, after)) * np.sqrt(maturity))


@dataclass(frozen=True, eq=False)
class FittedSurface(Surface):
    """A surface with one set of parameters for each maturity of its `coverage`."""

    coverage: Coverage

    @property
    def expiries(self) -> Floats:
        return self.coverage.maturities

    @property
    def by_tenor(self) -> FittedSurface:
        """As a fixed tenor reads it. A tenor is no date, so it gets the share of closed days that the expiries
        around it have, and its vol does not jump with the weekday on which it would end.
        """
        return self

    def covers(self, maturity: float, log_moneyness: Real) -> Flags:
        if not self.coverage.spans(maturity):
            return np.zeros(np.shape(log_moneyness), dtype=bool)
        lowest, highest = self.coverage.strikes(maturity)
        if np.all(quoted := np.logical_and(log_moneyness >= lowest, log_moneyness <= highest)):
            return quoted  # without pricing the margin
        margin = STRIKE_MARGIN * self.deviation(maturity)
        return np.logical_and(log_moneyness >= lowest - margin, log_moneyness <= highest + margin)
