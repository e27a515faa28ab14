"""The three structures of Sepp's tables 1 to 3, each held long, as cash gamma F^2 V_FF / 2 by strike.

A delta-hedged call and put of one strike earn the same, so a strike is one leg, priced out of the money.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from compute.arrays import Real


@dataclass(frozen=True)
class Leg:
    moneyness: float  # K/F at entry
    cash_gamma: Real

    @property
    def log_moneyness(self) -> float:
        return float(np.log(self.moneyness))

    @property
    def sign(self) -> float:
        return -1.0 if self.moneyness < 1 else 1.0


class Structure(StrEnum):
    STRADDLE = "straddle"  # gains when break-even vol is above implied
    RISK_REVERSAL = "risk_reversal"  # long the put; gains when break-even skew is steeper than implied
    BUTTERFLY = "butterfly"  # long the wings; gains when break-even convexity is above implied

    def legs(self, atm_vol: Real, wing: float) -> tuple[Leg, ...]:
        match self:
            case Structure.STRADDLE:
                return (Leg(1.0, 1.0),)
            case Structure.RISK_REVERSAL:
                size = 1 / (4 * wing * atm_vol)
                return Leg(1 - wing, size), Leg(1 + wing, -size)
            case Structure.BUTTERFLY:
                size = 1 / (2 * wing**2)
                return Leg(1 - wing, size), Leg(1.0, -2 * size), Leg(1 + wing, size)
