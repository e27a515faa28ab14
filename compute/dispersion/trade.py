"""Dispersion: short the index's hedged straddle and long its members', night after night.

    pnl = size * (sum of w pnl of each member) - pnl of the index

Each straddle has one unit of cash gamma, and is revalued in full. Sizes are known at entry, so the mean is zero in
a fair market. With the theta size p = index vol^2 / W and vols that stand still, pnl = W_realised (p - p_realised):
a bet on correlation, and on nothing else (Bennett 2014, section 6.3).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from compute.arrays import Flags, Floats, Ints
from compute.dispersion.correlation import Basket
from compute.traded.interval import TradedDays, known_means, mean_pnl
from compute.windows import each_field

WEIGHTINGS = ("theta", "vega", "gamma")


@dataclass(frozen=True)
class Dispersion:
    """Nights run along the last axis, and members along the first. `weights` and vols are those at entry.

    A member that was not traded on a night is left out of it, and the others stand in for it.
    """

    weights: Floats
    member_vols: Floats
    index_vol: Floats
    members: TradedDays
    index: TradedDays

    @classmethod
    def of(
        cls,
        weights: Floats,
        member_vols: Floats,
        index_vol: Floats,
        members: Sequence[TradedDays],
        index: TradedDays,
    ) -> Dispersion:
        columns = (
            np.array([getattr(member, each.name) for member in members]) for each in fields(TradedDays)
        )
        return cls(weights, member_vols, index_vol, TradedDays(*columns), index)

    @cached_property
    def basket(self) -> Basket:
        return Basket(self.weights, np.where(np.isnan(self.members.pnl), np.nan, self.member_vols))

    @cached_property
    def implied(self) -> Floats:
        return self.basket.correlation(self.index_vol)

    @cached_property
    def traded(self) -> Flags:
        return ~np.isnan(self.implied + self.index.pnl)

    @cached_property
    def member_pnl(self) -> Floats:
        """At a size of 1."""
        return self.basket.mean(self.members.pnl)

    def size(self, weighting: str) -> Floats:
        """The members' cash gamma, all told, that offsets that Greek of the index's one unit."""
        if weighting == "theta":
            return self.index_vol**2 / self.basket.mean_variance
        if weighting == "vega":
            return self.index.leg_vega / self.basket.mean(self.members.leg_vega)
        return np.ones_like(self.index_vol)

    def pnl(self, weighting: str) -> Floats:
        return self.size(weighting) * self.member_pnl - self.index.pnl

    def cost(self, weighting: str) -> Floats:
        return self.size(weighting) * self.basket.mean(self.members.cost) + self.index.cost

    @cached_property
    def short_correlation(self) -> TradedDays:
        """The theta-weighted trade, on the nights that have one. `carry` is per unit of implied correlation.

        A gap in the index is a gap in its members. It costs the trade most when they all move alike.
        """
        basket, size = self.basket, self.size("theta")
        realised = basket.mean(np.log1p(self.members.forward_return) ** 2)
        members, index = (np.nan_to_num(each.interpolation) for each in (self.members, self.index))
        every_night = replace(
            self.index,
            pnl=self.pnl("theta"),
            cost=self.cost("theta"),
            carry=basket.cross_variance * realised / basket.mean_variance,
            gap_mean=(size - 1) * self.index.gap_mean,
            gap_variance=(size - 1) ** 2 * self.index.gap_variance,
            interpolation=size * basket.mean(members) - index,
        )
        return each_field(every_night, lambda values: values[self.traded])

    def break_even(self, days: int, confidence: float) -> BreakEvenCorrelation:
        """Over the `days` traded nights that end at each one.

        Nights weigh by their carry, so a correlation counts for more when the members move much.
        """
        trade = self.short_correlation
        found, carry = mean_pnl(trade, days, confidence), known_means(trade.carry, days)
        carry = np.where(carry > 0, carry, np.nan)
        implied = known_means(trade.carry * self.implied[self.traded], days) / carry
        level, low, high = (implied - pnl / carry for pnl in (found.mean, found.high, found.low))
        cost = known_means(trade.cost, days)
        return BreakEvenCorrelation(
            found.days, implied, level, low, high, found.mean, cost, found.side, found.side_after(cost)
        )


@dataclass(frozen=True)
class BreakEvenCorrelation:
    """A side is 1 where correlation was rich, -1 where it was cheap, else 0; NaN with no interval."""

    days: Ints
    implied: Floats
    level: Floats
    low: Floats
    high: Floats
    mean_pnl: Floats
    mean_cost: Floats
    side: Floats
    net_side: Floats
