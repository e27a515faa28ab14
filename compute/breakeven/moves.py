"""What the spot and one tenor's smile did from each trading day to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Dates, Flags, Floats, Ints
from compute.breakeven.smile import Smile
from compute.windows import each_field


@dataclass(frozen=True)
class DailyMoves:
    """One element per pair of consecutive trading days, in order. `date` is the second day of the pair.

    Neighbouring elements need not share a day: a pair that would span a missing day is not here.
    """

    date: Dates
    spot_return: Floats  # R = dF/F
    atm_vol: Floats
    skew: Floats
    convexity: Floats
    next_atm_vol: Floats
    next_skew: Floats
    next_convexity: Floats

    @classmethod
    def between(cls, date: Dates, spot: Floats, smiles: Smile, consecutive: Flags) -> DailyMoves:
        """The moves from day i to day i + 1 of a series, for each i that `consecutive` marks."""
        levels = [np.broadcast_to(x, spot.shape) for x in (smiles.atm_vol, smiles.skew, smiles.convexity)]
        starts, ends = [level[:-1] for level in levels], [level[1:] for level in levels]
        return cls(date[1:], spot[1:] / spot[:-1] - 1, *starts, *ends)[consecutive]

    def __len__(self) -> int:
        return len(self.date)

    def __getitem__(self, days: slice | Flags | Ints) -> DailyMoves:
        return each_field(self, lambda values: values[days])

    @property
    def smile(self) -> Smile:
        return Smile(self.atm_vol, self.skew, self.convexity)

    @property
    def next_smile(self) -> Smile:
        return Smile(self.next_atm_vol, self.next_skew, self.next_convexity)

    @property
    def vol_change(self) -> Floats:
        """da, the change in the ATM vol."""
        return self.next_atm_vol - self.atm_vol
