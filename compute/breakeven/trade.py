"""One day's P&L of a structure that is opened at a fixed tenor, hedged once and closed the next day.

The forward is 1 at entry and rates are zero. A gain is positive.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Flags, Floats, Ints, Real
from compute.breakeven.smile import VOL_FLOOR, Smile
from compute.hedging.rules.smile import SmileDelta
from compute.instruments.structures import cash_gammas
from compute.pricing import black
from compute.surface.surface import otm_sign
from compute.time import DAY

# What Sepp calls the implied delta: the smile moves with the spot.
IMPLIED = SmileDelta(lambda_=0.0, q=1.0)


@dataclass(frozen=True)
class Trade:
    """One of `SMILE_TRADES`, opened on `smile`, on a day when the forward returns `spot_return`. Arrays broadcast.

    A strike is given by its log-moneyness x, and is priced out of the money.
    """

    structure: str
    maturity: float
    wing: float
    smile: Smile
    spot_return: Real

    @property
    def legs(self) -> dict[float, Real]:
        """The cash gamma at each strike."""
        gammas = cash_gammas(self.structure, self.smile.atm_vol, self.wing)
        return {float(np.log(1 + place * self.wing)): gamma for place, gamma in gammas.items()}

    def pnl(self, closing: Smile, rule: SmileDelta = IMPLIED) -> Floats:
        """Sepp (6.2), closing on the smile given. NaN where a leg is too far out to have any gamma."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            total = sum(gamma * self._pnl_per_gamma(x, closing, rule) for x, gamma in self.legs.items())
        return np.where(np.isfinite(total), total, np.nan)

    def predicted(self, next_atm_vol: Real, rule: SmileDelta = IMPLIED) -> Floats:
        """Sepp (6.3): the ATM vol moves, and skew and convexity are frozen."""
        return self.pnl(Smile(next_atm_vol, self.smile.skew, self.smile.convexity), rule)

    def hedge_change(self, rule: SmileDelta) -> Floats:
        """What hedging by `rule` earns beyond the implied delta. Vega is 2 vol T per unit of cash gamma."""
        total: Real = 0.0
        for x, gamma in self.legs.items():
            slope = self._vol_per_return(x, rule) - self._vol_per_return(x, IMPLIED)
            total = total + gamma * 2 * self._opening_vol(x) * self.maturity * slope
        return np.asarray(-total * self.spot_return)

    def hedging_error(self, closing: Smile, rule: SmileDelta) -> Floats:
        """Sepp (5.8): vega times the change in each strike's vol that the delta did not expect."""
        total: Real = 0.0
        for x, gamma in self.legs.items():
            vega = 2 * self.maturity * (self.smile.atm_vol + self.smile.skew * x)
            change = self._closing_vol(x, closing) - self._opening_vol(x)
            total = total + gamma * vega * (change - self._vol_per_return(x, rule) * self.spot_return)
        return np.asarray(total)

    def floored_legs(self, closing: Smile) -> Ints:
        """How many legs are opened or closed at `VOL_FLOOR`."""
        lowest = [np.minimum(self._opening_vol(x), self._closing_vol(x, closing)) for x in self.legs]
        return np.sum(np.equal(lowest, VOL_FLOOR), axis=0)

    def opens_on_floor(self) -> Flags:
        return np.any([self._opening_vol(x) == VOL_FLOOR for x in self.legs], axis=0)

    def _opening_vol(self, x: float) -> Floats:
        return np.maximum(self.smile.vol(x), VOL_FLOOR)

    def _closing_vol(self, x: float, closing: Smile) -> Floats:
        return np.maximum(closing.vol(x - np.log1p(self.spot_return)), VOL_FLOOR)

    def _vol_per_return(self, x: float, rule: SmileDelta) -> Real:
        smile = self.smile
        return rule.vol_per_return(smile.skew, smile.skew + x * smile.convexity / smile.atm_vol)

    def _pnl_per_gamma(self, x: float, closing: Smile, rule: SmileDelta) -> Floats:
        strike, sign, maturity, vol = np.exp(x), otm_sign(x), self.maturity, self._opening_vol(x)
        vega, move = black.vega(1.0, strike, maturity, vol), self.spot_return
        delta = black.delta(1.0, strike, maturity, vol, sign) + vega * self._vol_per_return(x, rule)
        opened = black.price(1.0, strike, maturity, vol, sign)
        closed = black.price(1 + move, strike, maturity - DAY, self._closing_vol(x, closing), sign)
        return (closed - opened - delta * move) / (vega / (2 * vol * maturity))
