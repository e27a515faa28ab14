"""Black's delta at the vol that the path has lately realised."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.arrays import Floats
from compute.hedging.rules.black import at_path_vols
from compute.hedging.rules.rule import Rule, View
from compute.vector.rows import kernel


@dataclass(frozen=True)
class RealisedVol(Rule):
    """The root mean square of the last `window` log returns. Those before the entry count as its ATM vol."""

    window: int = 21

    def deltas(self, view: View) -> Iterator[Floats]:
        scene, atm_vol = view.scene, view.scene.entry_atm_vol
        delta, before, vols = scene.new_row(), scene.new_row(), scene.new_row(atm_vol)
        mean = scene.new_sums(atm_vol**2)
        terms = np.full(
            (min(self.window, len(view.exposures)), scene.count), atm_vol**2 / self.window, vols.dtype
        )
        yield at_path_vols(delta, view, view.exposures[0], vols)
        for index, (last, now) in enumerate(pairwise(view.exposures)):
            carry = now.date.log_forward - last.date.log_forward
            weight = 1 / (self.window * (now.date.time - last.date.time).years)
            _roll(vols, mean, terms[index % self.window], scene.log_spot, before, carry, weight)
            yield at_path_vols(delta, view, now, vols)


@kernel
def _roll(
    vols: Floats, mean: Floats, oldest: Floats, log_spot: Floats, before: Floats, carry: float, weight: float
) -> None:
    """Put the newest return's term in the place of the oldest."""
    for path in range(len(vols)):
        newest = weight * (log_spot[path] - before[path] + carry) ** 2
        mean[path] += np.float64(newest) - oldest[path]
        oldest[path], before[path] = newest, log_spot[path]
        vols[path] = math.sqrt(abs(mean[path]))  # rounding can leave a mean of nothing just below zero
