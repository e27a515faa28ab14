"""What trading costs."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real


@dataclass(frozen=True)
class Costs:
    hedge: float = 0.0  # the share of a hedge trade's value that it loses, on the first and last trades too
    spread: float = 0.0  # the share of the way from mid to bid or ask that a quoted leg pays
    vol_spread: float = 0.0  # the vol by which any other leg trades away from its mark

    def to_trade(self, quantities: Floats, vegas: Floats, half_spreads: Real = np.nan) -> float:
        """Of opening or closing the legs. A half spread is NaN where there is no quote."""
        per_leg = np.where(np.isnan(half_spreads), self.vol_spread * vegas, self.spread * half_spreads)
        return float(per_leg @ np.abs(quantities))
