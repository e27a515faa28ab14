"""The calendar that trades the term structure overnight: long a far straddle, short a near one of equal cash gamma.

The night's own variance cancels between them, which leaves the change in the variance priced between the expiries.
Its measure is the far tenor's ATM vol less the near one's, along a curve in 1/sqrt(T) (Bennett 2014, section 7.2).

Results have the shape of one structure's in `Overnight`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.instruments.structures import SMILE_TRADES
from compute.traded.overnight import Overnight

# The far tenor over the near one.
FAR_OVER_NEAR = 3.0

_STRADDLE = SMILE_TRADES.index("straddle")
_BUMP = 1e-5


def far_less_near(near: Floats, far: Floats) -> Floats:
    """For any figure of an `Overnight` that is linear in its legs."""
    return far[..., _STRADDLE] - near[..., _STRADDLE]


@dataclass(frozen=True)
class OvernightCalendar:
    """`tenor` is the near one, in years, for which `near` stands."""

    near: Overnight
    far: Overnight
    tenor: float

    @property
    def pnl(self) -> Floats:
        return far_less_near(self.near.pnl, self.far.pnl)

    @property
    def carry(self) -> Floats:
        """The derivative of the P&L by the slope, shifted on both days."""

        def bumped(size: float) -> Floats:
            near, far = (
                leg.pnl_shifted(
                    size * self.slope(leg.opening.maturity), size * self.slope(leg.closing.maturity)
                )
                for leg in (self.near, self.far)
            )
            return far_less_near(near, far)

        return (bumped(_BUMP) - bumped(-_BUMP)) / (2 * _BUMP)

    def slope(self, maturity: Real) -> Real:
        """One unit of it, which is 0 at the near tenor and 1 at the far."""
        return (1 - np.sqrt(self.tenor / maturity)) / (1 - np.sqrt(1 / FAR_OVER_NEAR))

    @property
    def leg_vega(self) -> Floats:
        return self.far.leg_vega[..., _STRADDLE]

    def on_gaps(self, log_moves: Floats) -> Floats:
        return far_less_near(self.near.on_gaps(log_moves), self.far.on_gaps(log_moves))[..., None]

    def costs(self, near_spreads: Floats, far_spreads: Floats, hedge_cost: float) -> tuple[Floats, Floats]:
        """Of opening it, and the night's own. It lives as long as the near leg, and then the far one is sold."""
        near, far = near_spreads[..., _STRADDLE], far_spreads[..., _STRADDLE]
        first_and_last = (self.near.hedge_turnover - np.abs(self.near.rehedge))[..., _STRADDLE]
        turnover = np.abs(far_less_near(self.near.rehedge, self.far.rehedge)) + first_and_last
        return near + far, (near + 2 * far) * self.near.share_of_life[..., 0] + hedge_cost * turnover
