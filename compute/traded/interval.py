"""The mean daily P&L of a structure over trailing windows, and how far chance alone could have put it off.

In a fair market the days are martingale differences, so the interval starts from Student's t. Where an
error in one day's marks plainly comes back out of the next day's P&L, that noise is not counted as chance.
The interval is then widened for three things that the window's own scatter does not show:

    skewness        a long option loses a little on most days, so a quiet window looks surer than it is
    gaps            those that short-dated options price, and that the window may not have held
    interpolation   on a vol grid, what another sound interpolation would have made of the same days
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtrit

from compute.arrays import Flags, Floats, Ints
from compute.time import TRADING_DAYS
from compute.windows import each_field

MIN_DAYS = 15
LEAST_P_VALUE = 1e-12
# A window that fools Student's t is one that lacks its large days, so the P&L's shape is taken from a longer past.
PAST_DAYS = 3 * TRADING_DAYS
# With monthly expiries alone, only a week in each month has one short enough to show the gaps.
GAP_DAYS = 63
# Two interpolations often err on the same side. On fair grids the error is up to about twice their gap.
_INTERPOLATION_MARGIN = 2.0
# Marks that were all error would give -0.5, and no interval at all.
_LOWEST_AUTOCORRELATION = -0.3
_LEAST_FOR_A_HEDGE = 15
# With a window's own skewness, p-values of 1e-4 came 10 to 100 times too often on fair straddles with fat tails.
# So they take it at this multiple, up to the worst.
_HIDDEN_SKEWNESS, _WORST_SKEWNESS = 8.0, 10.0


@dataclass(frozen=True)
class TradedDays:
    """One structure held long, night after night. A day whose `pnl` is NaN is set apart, and counts nowhere.

    The fields are the columns of `traded_pnl`. The last three are NaN on the days that do not show them.
    """

    pnl: Floats
    carry: Floats
    leg_vega: Floats
    cost: Floats
    spread_cost: Floats
    forward_return: Floats
    gap_mean: Floats
    gap_variance: Floats
    interpolation: Floats

    def without(self, days: Flags) -> TradedDays:
        return each_field(self, lambda values: np.where(days, np.nan, values))

    def held(self, side: Floats) -> TradedDays:
        """Long where `side` is 1, short where it is -1, and set apart where it is 0."""
        signed = {name: side * getattr(self, name) for name in ("pnl", "carry", "gap_mean", "interpolation")}
        return replace(self, **signed).without(side == 0)

    def min_variance(self, days: int) -> TradedDays:
        """With the further hedge that would have left the least variance over the `days` before each one."""
        known = ~np.isnan(self.pnl)
        count, covariance, variance = (
            np.append(0.0, trailing_sums(terms, days)[:-1])
            for terms in (1.0 * known, self.pnl * self.forward_return, known * self.forward_return**2)
        )
        ratio = covariance / np.where((count >= _LEAST_FOR_A_HEDGE) & (variance > 0), variance, np.inf)
        return replace(self, pnl=self.pnl - ratio * self.forward_return)


@dataclass(frozen=True)
class MeanPnl:
    """For the window that ends on each day. `low` and `high` are NaN with fewer than `MIN_DAYS`."""

    days: Ints
    mean: Floats
    low: Floats
    high: Floats
    interpolation: Floats  # how much each end was moved for it

    @property
    def side(self) -> Floats:
        """1 where holding it paid beyond chance, -1 where selling it did, else 0; NaN with no interval."""
        return self.side_after(0.0)

    def side_after(self, cost: float | Floats) -> Floats:
        """As `side`, where buyer and seller alike pay this much a day."""
        return np.where(np.isnan(self.low), np.nan, 1.0 * (self.low > cost) - (self.high < -cost))

    @property
    def hidden_by_interpolation(self) -> Flags:
        """Where there would be a verdict but for it."""
        return (self.side == 0) & (self.side_after(-self.interpolation) != 0)


def mean_pnl(trades: TradedDays, days: int, confidence: float) -> MeanPnl:
    return _Sample.of(trades, days).interval(confidence)


def p_value(trades: TradedDays, days: int) -> float:
    """Of the last window: one less the highest confidence at which a cautious interval excludes zero.

    Among hundreds of windows, the surest is one that lacks its large days, and its skewness with them.
    Far out in the tail the P&L is therefore taken to be about as lopsided as fat-tailed returns make it.
    """
    last = each_field(_Sample.of(trades, days), lambda values: values[-1:])
    worst = max(_WORST_SKEWNESS / np.sqrt(max(last.count[0], 1)), 1.0)
    last = replace(last, lopsidedness=np.clip(_HIDDEN_SKEWNESS * last.lopsidedness, -worst, worst))

    def clearance(log_p: float) -> float:
        found = last.interval(1 - np.exp(log_p))
        return float(np.maximum(found.low, -found.high)[0])

    least = np.log(LEAST_P_VALUE)
    if not (at_most := clearance(0.0)) > 0:
        return np.nan if np.isnan(at_most) else 1.0
    return LEAST_P_VALUE if clearance(least) > 0 else float(np.exp(brentq(clearance, least, 0.0, xtol=1e-9)))


@dataclass(frozen=True)
class _Sample:
    """All that an interval takes from each window, whatever its confidence."""

    count: Floats
    mean: Floats
    variance: Floats
    lopsidedness: Floats  # the skewness of the mean
    autocorrelation: Floats
    gap_mean: Floats
    gap_variance: Floats
    interpolation: Floats  # summed

    @classmethod
    def of(cls, trades: TradedDays, days: int) -> _Sample:
        trades = trades.without(np.isnan(trades.pnl))
        mean, variance, _ = _moments(trades.pnl, days)
        count = trailing_sums(1.0 * ~np.isnan(trades.pnl), days)
        skewness = _moments(trades.pnl, max(days, PAST_DAYS))[2]
        return cls(
            count,
            mean,
            variance,
            np.clip(skewness / np.sqrt(np.maximum(count, 1)), -1.0, 1.0),  # beyond, the series makes no sense
            _clear_autocorrelation(trades.pnl, max(days, PAST_DAYS)),
            np.nan_to_num(known_means(trades.gap_mean, max(days, GAP_DAYS))),
            np.nan_to_num(known_means(trades.gap_variance, max(days, GAP_DAYS))),
            trailing_sums(trades.interpolation, days),
        )

    def interval(self, confidence: float) -> MeanPnl:
        enough, tail = np.where(self.count >= MIN_DAYS, self.count, np.nan), (1 + confidence) / 2
        variance = self.variance * (1 + 2 * self.autocorrelation * (1 - 1 / enough))
        error, z = np.sqrt(variance / (enough - 1)), ndtri(tail)

        # The first Cornish-Fisher term of Student's t.
        lean = error * self.lopsidedness * (2 * z**2 + 1) / 6

        # At worst no gap came. Over a long window, no more can be missing than chance allows.
        chance = z * np.sqrt(self.gap_variance / enough)
        missing = np.sign(self.gap_mean) * np.minimum(np.abs(self.gap_mean), chance)

        interpolation = _INTERPOLATION_MARGIN * np.abs(self.interpolation) / enough
        counts, which = np.unique(enough, return_inverse=True)  # few differ, and a quantile is slow
        reach = stdtrit(counts - 1, tail)[which] * error + interpolation
        low = self.mean - reach + np.minimum(lean, 0.0) + np.minimum(missing, 0.0)
        high = self.mean + reach + np.maximum(lean, 0.0) + np.maximum(missing, 0.0)
        return MeanPnl(self.count.round().astype(np.int64), self.mean, low, high, interpolation)


def trailing_sums(values: Floats, days: int) -> Floats:
    """Of the known values among the `days` that end at each one, or among all so far. No later one enters."""
    running = np.cumsum(np.where(np.isnan(values), 0.0, values))
    return running - np.concatenate([np.zeros(min(days, len(values))), running[:-days]])


def known_means(values: Floats, days: int) -> Floats:
    count = trailing_sums(1.0 * ~np.isnan(values), days)
    return trailing_sums(values, days) / np.where(count > 0, count, np.nan)


def _clear_autocorrelation(values: Floats, days: int) -> Floats:
    """From one day to the next, less two standard errors that hold however unevenly large the days are."""
    before = np.append(np.nan, values[:-1])
    mean, variance, _ = _moments(values, days)
    product, square = (known_means((values * before) ** power, days) for power in (1, 2))
    pairs = np.maximum(trailing_sums(1.0 * ~np.isnan(values * before), days), 1.0)
    covariance, error = product - mean**2, np.sqrt(np.maximum(square, 0.0) / pairs)
    clear = np.sign(covariance) * np.maximum(np.abs(covariance) - 2 * error, 0.0)
    return np.clip(
        np.nan_to_num(clear / np.where(variance > 0, variance, np.inf)), _LOWEST_AUTOCORRELATION, 0.5
    )


def _moments(values: Floats, days: int) -> tuple[Floats, Floats, Floats]:
    """Mean, variance and skewness. Values that differ only by rounding have neither of the last two."""
    mean, square, cube = (known_means(power, days) for power in (values, values**2, values**2 * values))
    variance = np.where(square - mean**2 > 1e-9 * square, square - mean**2, 0.0)
    third = cube - 3 * mean * square + 2 * mean**2 * mean
    return mean, variance, third / np.where(variance > 0, variance, np.inf) ** 1.5
