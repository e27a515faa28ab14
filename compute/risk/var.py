"""Value at risk and expected shortfall from a sample of P&L, and the test of how often it is exceeded."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from compute.arrays import Floats

# Basel asks for a year behind a 99% figure, which puts this many days in its tail.
_LEAST_IN_TAIL = 2.5
# Its zones end where an accurate model would give no more exceptions with these chances.
_GREEN, _YELLOW = 0.95, 0.9999


def days_needed(level: float) -> int:
    return round(_LEAST_IN_TAIL / (1 - level))


def value_at_risk(pnl: Floats, level: float) -> float:
    """As a positive loss. The kth worst of n days is exceeded with chance k / (n + 1), whatever their law."""
    return float(np.quantile(-pnl, level, method="weibull"))


def expected_shortfall(pnl: Floats, level: float) -> float:
    """The mean loss in the worst 1 - `level` of the days, of which the last counts in part."""
    losses = np.sort(-pnl)[::-1]
    weights = np.clip(len(losses) * (1 - level) - np.arange(len(losses)), 0.0, 1.0)
    return float(weights @ losses / weights.sum())


@dataclass(frozen=True)
class Exceptions:
    """In `count` of `days`, the loss was beyond the VaR at `level`."""

    count: int
    days: int
    level: float

    @property
    def expected(self) -> float:
        return self.days * (1 - self.level)

    @property
    def kupiec(self) -> float:
        """Kupiec's (1995) likelihood ratio of the observed rate against the promised one."""
        others = self.days - self.count
        ratios = self.count / self.expected, others / (self.days - self.expected)
        return max(float(2 * (xlogy(self.count, ratios[0]) + xlogy(others, ratios[1]))), 0.0)

    @property
    def p_value(self) -> float:
        return float(chdtrc(1, self.kupiec))

    @property
    def zone(self) -> str:
        chance = bdtr(self.count, self.days, 1 - self.level)
        return "green" if chance < _GREEN else "yellow" if chance < _YELLOW else "red"
