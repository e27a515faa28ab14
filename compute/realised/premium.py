"""The vol risk premium: an option's implied vol at its start, less the vol realised over its life."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats


@dataclass(frozen=True)
class Lives:
    """Options of `days` trading days, one ending on each day. NaN where either vol is unknown."""

    days: int
    implied_vol: Floats
    realised_vol: Floats

    @property
    def premium(self) -> Floats:
        return self.implied_vol - self.realised_vol


def overlapping_std_error(values: Floats, overlap: int) -> float:
    """Of the mean of daily values that each span `overlap` days; NaN with fewer than two spans.

    Neighbours share all but one of their days, so only one value in `overlap` counts as news.
    """
    independent = len(values) / overlap
    return float(values.std() / np.sqrt(independent - 1)) if independent >= 2 else np.nan
