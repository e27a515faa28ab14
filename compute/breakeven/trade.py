"""One day's P&L of a structure that is opened at a fixed tenor, hedged once and closed the next day.

The forward is 1 at entry and rates are zero. A gain is positive.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats, Ints, Real
from compute.breakeven.smile import VOL_FLOOR, Smile
from compute.breakeven.structures import Leg, Structure
from compute.pricing import black
from compute.time import DAY


@dataclass(frozen=True)
class DeltaRule:
    """Sepp (3.3, 5.9): Black's delta, plus vega times the move that the rule expects of a strike's vol."""

    stickiness: Real  # lambda: the ATM vol moves by lambda S R
    curvature: float = 0.0  # q: how much of the smile's curvature a strike slides along

    def vol_slope(self, smile: Smile, log_moneyness: float) -> Real:
        """The expected change in a fixed strike's vol, per unit of return."""
        slide = self.curvature * log_moneyness * smile.convexity / smile.atm_vol
        return (self.stickiness - 1) * smile.skew - slide


IMPLIED = DeltaRule(stickiness=0.0, curvature=1.0)
STICKY_STRIKE = DeltaRule(stickiness=1.0)


@dataclass(frozen=True)
class Trade:
    """A structure opened on `smile`, on a day when the forward returns `spot_return`. Arrays broadcast."""

    structure: Structure
    maturity: float
    wing: float
    smile: Smile
    spot_return: Real

    @property
    def legs(self) -> tuple[Leg, ...]:
        return self.structure.legs(self.smile.atm_vol, self.wing)

    def pnl(self, closing: Smile, rule: DeltaRule = IMPLIED) -> Floats:
        """Sepp (6.2), closing on the smile given. NaN where a leg is too far out to have any gamma."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            total = sum(leg.cash_gamma * self._pnl_per_gamma(leg, closing, rule) for leg in self.legs)
        return np.where(np.isfinite(total), total, np.nan)

    def predicted(self, next_atm_vol: Real, rule: DeltaRule = IMPLIED) -> Floats:
        """Sepp (6.3): the ATM vol moves, and skew and convexity are frozen."""
        return self.pnl(Smile(next_atm_vol, self.smile.skew, self.smile.convexity), rule)

    def hedge_change(self, rule: DeltaRule) -> Floats:
        """What hedging by `rule` earns beyond the implied delta. Vega is 2 vol T per unit of cash gamma."""
        total: Real = 0.0
        for leg in self.legs:
            x = leg.log_moneyness
            slope = rule.vol_slope(self.smile, x) - IMPLIED.vol_slope(self.smile, x)
            total = total + leg.cash_gamma * 2 * self._opening_vol(leg) * self.maturity * slope
        return np.asarray(-total * self.spot_return)

    def hedging_error(self, closing: Smile, rule: DeltaRule) -> Floats:
        """Sepp (5.8): vega times the change in each strike's vol that the delta did not expect."""
        total: Real = 0.0
        for leg in self.legs:
            x = leg.log_moneyness
            vega = 2 * self.maturity * (self.smile.atm_vol + self.smile.skew * x)
            change = self._closing_vol(leg, closing) - self._opening_vol(leg)
            total = total + leg.cash_gamma * vega * (
                change - rule.vol_slope(self.smile, x) * self.spot_return
            )
        return np.asarray(total)

    def floored_legs(self, closing: Smile) -> Ints:
        """How many legs are opened or closed at `VOL_FLOOR`."""
        lowest = [np.minimum(self._opening_vol(leg), self._closing_vol(leg, closing)) for leg in self.legs]
        return np.sum(np.equal(lowest, VOL_FLOOR), axis=0)

    def opens_on_floor(self) -> Flags:
        return np.any([self._opening_vol(leg) == VOL_FLOOR for leg in self.legs], axis=0)

    def _opening_vol(self, leg: Leg) -> Floats:
        return np.maximum(self.smile.vol(leg.log_moneyness), VOL_FLOOR)

    def _closing_vol(self, leg: Leg, closing: Smile) -> Floats:
        return np.maximum(closing.vol(leg.log_moneyness - np.log1p(self.spot_return)), VOL_FLOOR)

    def _pnl_per_gamma(self, leg: Leg, closing: Smile, rule: DeltaRule) -> Floats:
        strike, maturity, vol, move = leg.moneyness, self.maturity, self._opening_vol(leg), self.spot_return
        vega = black.vega(1.0, strike, maturity, vol)
        delta = black.delta(1.0, strike, maturity, vol, leg.sign)
        delta = delta + vega * rule.vol_slope(self.smile, leg.log_moneyness)
        opened = black.price(1.0, strike, maturity, vol, leg.sign)
        closed = black.price(1 + move, strike, maturity - DAY, self._closing_vol(leg, closing), leg.sign)
        return (closed - opened - delta * move) / (vega / (2 * vol * maturity))
