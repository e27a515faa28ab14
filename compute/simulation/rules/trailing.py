"""Black's delta at the vol that the path has lately realised."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.arrays import Floats
from compute.simulation.rules.black import delta_at_vols
from compute.simulation.rules.rule import Book, Rule
from compute.simulation.vector.rows import kernel


@dataclass(frozen=True)
class TrailingVol(Rule):
    """The root mean square of the last `window` log returns. Those before the entry count as `atm_vol`."""

    atm_vol: float
    window: int = 21

    def deltas(self, book: Book) -> Iterator[Floats]:
        paths = book.paths
        delta, before, vols = paths.new_row(), paths.new_row(), paths.new_row(self.atm_vol)
        mean = paths.new_row(self.atm_vol**2)
        terms = np.full((min(self.window, len(book.dates)), paths.count), self.atm_vol**2 / self.window)
        yield delta_at_vols(delta, book, book.dates[0], vols)
        for index, (last, date) in enumerate(pairwise(book.dates)):
            carry, weight = date.log_forward - last.log_forward, 1 / (self.window * (date.time - last.time))
            _roll(vols, mean, terms[index % self.window], paths.log_spot, before, carry, weight)
            yield delta_at_vols(delta, book, date, vols)


@kernel
def _roll(
    vols: Floats, mean: Floats, oldest: Floats, log_spot: Floats, before: Floats, carry: float, weight: float
) -> None:
    """Put the newest return's term in the place of the oldest."""
    for path in range(len(vols)):
        newest = weight * (log_spot[path] - before[path] + carry) ** 2
        mean[path] += newest - oldest[path]
        oldest[path], before[path] = newest, log_spot[path]
        vols[path] = math.sqrt(abs(mean[path]))  # rounding can leave a mean of nothing just below zero
