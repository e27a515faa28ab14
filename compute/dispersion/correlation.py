"""The one correlation between all pairs of members that gives an index its vol (Bennett 2014, section 6.3).

    index vol^2 = B + correlation (U - B)        U = (sum w s)^2        B = sum w^2 s^2        W = sum w s^2

It is implied or realised according to the vols. Members run along the first axis, and days may follow.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import Floats, Ints, Real
from compute.time import DAY
from compute.windows import trailing_mean

# Published weights are rounded, so their sum may be this far from 1 and still be the whole index.
ROUNDING = 0.005
_LEAST_SHARE_OF_DAYS = 0.8


@dataclass(frozen=True)
class Basket:
    """`weights` are shares of the whole index, and a vol is NaN where it is not known.

    The rest of the index is given the mean vol of the members that are known. What `weights` leave out is
    taken to be many small members, which add nothing to B. Every figure is NaN with fewer than two known.
    """

    weights: Floats
    vols: Floats

    @cached_property
    def members(self) -> Ints:
        return np.count_nonzero(self._known, axis=0)

    @cached_property
    def covered_share(self) -> Floats:
        return self._known.sum(axis=0)

    @cached_property
    def mean_vol(self) -> Floats:
        return self.mean(self.vols)

    @cached_property
    def mean_variance(self) -> Floats:
        """W."""
        return self.mean(self.vols**2)

    @cached_property
    def own_variance(self) -> Floats:
        """B: the index's variance if its members were independent."""
        return ((self.weights * np.where(self._known > 0, self.vols, self.mean_vol)) ** 2).sum(axis=0)

    @cached_property
    def cross_variance(self) -> Floats:
        """U - B: what a correlation of 1 adds to that."""
        cross = self.mean_vol**2 - self.own_variance
        return np.where(cross > 0, cross, np.nan)

    def correlation(self, index_vol: Real) -> Floats:
        return (index_vol**2 - self.own_variance) / self.cross_variance

    def index_vol(self, correlation: Real) -> Floats:
        return np.sqrt(self.own_variance + correlation * self.cross_variance)

    def renormalised(self) -> Basket:
        """The known members as if they were the whole index. That overstates B, and so lowers correlation."""
        return Basket(self._shares, self.vols)

    def mean(self, values: Floats) -> Floats:
        """Over the known members, by their shares of what they cover."""
        return (self._shares * np.where(self._known > 0, values, 0.0)).sum(axis=0)

    @cached_property
    def _known(self) -> Floats:
        return np.where(np.isnan(self.vols), 0.0, self.weights)

    @cached_property
    def _shares(self) -> Floats:
        return self._known / np.where(self.members >= 2, self.covered_share, np.nan)


def realised_correlation(implied: Basket, member_returns: Floats, index_returns: Floats, days: int) -> Floats:
    """From zero-mean vols over the `days` that end at each one, of the members that are `implied` on that day.

    All vols are over the same days, since one crash day more or less would decide the result. So a member
    counts only if it has a return on every day on which the index has one.
    """
    counted = ~np.isnan(index_returns)
    share = trailing_mean(1.0 * counted, days)
    years = DAY * np.where(share >= _LEAST_SHARE_OF_DAYS, share, np.nan)

    def vol(returns: Floats) -> Floats:
        return np.sqrt(trailing_mean(np.where(counted, returns**2, 0.0).T, days).T / years)

    vols = np.ascontiguousarray(np.where(np.isnan(implied.vols), np.nan, vol(member_returns)))
    return Basket(implied.weights, vols).correlation(vol(index_returns))
