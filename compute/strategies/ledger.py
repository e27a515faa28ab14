"""The daily P&L of a delta-hedged position (Silic and Poulsen 2021, section 4.2.3).

The paper displays the hedge and dividend terms with the wrong sign; these agree with its own worked ledger.
P&L is the holder's, so a short position enters with a negative value.
"""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real


@dataclass(frozen=True)
class Carry:
    """Continuously compounded annual rates."""

    rate: float
    dividend_yield: float

    def forward(self, spot: Real, maturity: Real) -> Floats:
        return spot * np.exp((self.rate - self.dividend_yield) * maturity)

    def discount(self, maturity: Real) -> Floats:
        return np.exp(-self.rate * maturity)


@dataclass(frozen=True)
class Ledger:
    """One entry per date, in index points. The first date is the entry, which has only costs."""

    option: Floats
    hedge: Floats
    interest: Floats
    dividend: Floats
    cost: Floats
    discount: Floats

    @property
    def pnl(self) -> Floats:
        return self.option + self.hedge + self.interest + self.dividend - self.cost

    @property
    def total(self) -> float:
        """The plain sum, in which past P&L earns no interest."""
        return float(self.pnl.sum())

    @property
    def present_value(self) -> float:
        return float((self.discount * self.pnl).sum())


def hedged_ledger(
    elapsed: Floats, spot: Floats, value: Floats, delta: Floats, carry: Carry, cost: Real = 0.0
) -> Ledger:
    """The ledger of a position worth `value`, against which `delta` units of the index are sold each date.

    `elapsed` is in years since entry. `cost` is what trading took on each date.
    """
    step = np.diff(elapsed)
    sold = delta[:-1] * spot[:-1]

    def after_entry(changes: Floats) -> Floats:
        return np.concatenate([[0.0], changes])

    return Ledger(
        option=after_entry(np.diff(value)),
        hedge=after_entry(-delta[:-1] * np.diff(spot)),
        interest=after_entry(carry.rate * step * (sold - value[:-1])),
        dividend=after_entry(-carry.dividend_yield * step * sold),
        cost=cost + np.zeros_like(spot),
        discount=carry.discount(elapsed),
    )


def turnover(spot: Floats, delta: Floats) -> Floats:
    """Value of the index traded on each date, the opening trade included."""
    return np.abs(np.diff(delta, prepend=0.0)) * spot
