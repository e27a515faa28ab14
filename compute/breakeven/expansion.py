"""A day's P&L under the implied delta, to second order in the return and in the move of the ATM vol."""

from dataclasses import dataclass

from compute.arrays import Real
from compute.breakeven.smile import Smile
from compute.breakeven.trade import Trade
from compute.time import DAY


@dataclass(frozen=True)
class Terms:
    theta: Real
    gamma: Real
    vega: Real
    volga: Real
    vanna: Real

    @property
    def total(self) -> Real:
        return self.theta + self.gamma + self.vega + self.volga + self.vanna


def expand(trade: Trade, vol_change: Real) -> Terms:
    """Sepp (3.8): the P&L, term by term, on a day when the ATM vol changes by `vol_change`."""
    legs = [(gamma, greeks(trade.smile, trade.maturity, x)) for x, gamma in trade.legs.items()]
    move, vol_move = trade.spot_return, vol_change / trade.smile.atm_vol
    return Terms(
        theta=-sum(size * leg.theta for size, leg in legs) * trade.smile.atm_vol**2 * DAY,
        gamma=sum(size * leg.gamma for size, leg in legs) * move**2,
        vega=sum(size * leg.vega for size, leg in legs) * vol_move,
        volga=sum(size * leg.volga for size, leg in legs) * vol_move**2,
        vanna=sum(size * leg.vanna for size, leg in legs) * move * vol_move,
    )


def greeks(smile: Smile, maturity: float, x: float) -> Terms:
    """Sepp (3.9): the coefficients for one option at log-moneyness x, per unit of its cash gamma."""
    a, S, C, T = smile.atm_vol, smile.skew, smile.convexity, maturity
    return Terms(
        theta=1 + 2 * (S / a) * x + (S**2 + C) * x**2 / a**2,
        gamma=(1 + T * C - (a * T * S) ** 2 / 4)
        - 2 * (S / a) * (1 - C * T / 2) * x
        + (3 * S**2 - 2 * C * (1 - C * T / 4)) * x**2 / a**2,
        vega=2 * a**2 * T + 2 * a * T * S * x,
        volga=-(a**4) * T**2 / 4 + (1 + T * C) * x**2,
        vanna=a**2 * T * (1 + a * T * S / 2)
        + (2 + a * T * S + 2 * T * C) * x
        - 4 * (S / a) * (1 - T * C / 2) * x**2,
    )
