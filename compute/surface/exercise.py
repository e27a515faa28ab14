"""What the early-exercise premiums of a chain depend on, besides each option's own vol."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.arrays import Flags, Floats
from compute.dividends import Dividends
from compute.pricing.american import Tree
from compute.surface.chain import Chain
from compute.surface.forwards import Forwards
from compute.surface.market import Curve
from compute.time import VarianceClock

# A payout of more than this share of spot between two expiries may be one dividend.
LEAST_DIVIDEND = 0.001

_TREE_STEPS = 200
_LEAST_ROOT = 0.01


@dataclass(frozen=True, eq=False)
class Exercise:
    """The arrays have an entry for each maturity of `smooth`, whose only cash dividends are those declared.

    What else the period up to that maturity pays out falls on its `ex_dates` entry, or evenly if that is NaN.
    Total variance at the money accrues by `clock`. A call's premium turns on the share of its variance that is
    left after the last ex-date, which a clock gives only roughly: `leads` are added to the root of that share.
    """

    smooth: Forwards
    clock: VarianceClock
    ex_dates: Floats
    leads: Floats
    settled: bool = True  # whether the iteration that found them converged

    @classmethod
    def of(cls, forwards: Forwards, clock: VarianceClock) -> Exercise:
        count = len(forwards.sources)
        return cls(forwards, clock, np.full(count, np.nan), np.zeros(count))

    @property
    def maturities(self) -> Floats:
        return self.smooth.curve.maturities

    @cached_property
    def forwards(self) -> Forwards:
        """The same forwards at the maturities, with every dated payout among their cash dividends."""
        curve, dated = self.smooth.curve, self.dated
        inferred = Dividends(self.ex_dates[dated], self.payouts[dated])
        carries = curve.carries + inferred.dropped(curve.maturities) / curve.maturities
        curve = replace(curve, carries=carries, dividends=curve.dividends + inferred)
        return replace(self.smooth, curve=curve) if dated.any() else self.smooth

    @cached_property
    def payouts(self) -> Floats:
        """Of each period, as the fall in ln F that neither interest nor a declared dividend explains."""
        curve = self.smooth.curve
        return np.diff((curve.rates - curve.carries) * curve.maturities, prepend=0.0)

    @property
    def dated(self) -> Flags:
        return ~np.isnan(self.ex_dates) & (self.payouts > LEAST_DIVIDEND / 2)

    def premiums(self, quotes: Chain, vols: Floats) -> Floats:
        """Each quote's early-exercise premium at the given vol; zero if it is European or has no vol."""
        premium = np.zeros(len(vols))
        wanted = quotes.american & (vols > 0)
        for maturity in np.unique(quotes.maturity[wanted]).tolist():
            chosen = wanted & (quotes.maturity == maturity)
            dividends, clock = self.forwards.curve.dividends, self.clock_to(maturity)
            tree = Tree.to(maturity, self._curves, dividends, clock, _TREE_STEPS)
            deviations = vols[chosen] * np.sqrt(maturity)
            premium[chosen] = tree.premiums(quotes.strike[chosen], deviations, quotes.sign[chosen])
        return premium

    def disparities(self, pairs: Chain, vols: Floats) -> Floats:
        """How far `pairs`, each a call and then a put, are from put-call parity, in their own errors."""
        european = pairs.mid - self.premiums(pairs, vols)
        forward, discount = self._curves(pairs.maturity[::2])
        parity = discount * (forward - pairs.strike[::2])
        return (european[::2] - european[1::2] - parity) / (pairs.error[::2] + pairs.error[1::2])

    def clock_to(self, maturity: float) -> VarianceClock:
        """`clock`, with the lead of that maturity."""
        ex_dates = self.forwards.curve.dividends.ex_dates
        if not len(paid := ex_dates[ex_dates < maturity]):
            return self.clock
        times = np.union1d(self.clock.calendar_years, [paid[-1], maturity])
        cum, whole = self.clock.to_variance_years(np.array([paid[-1], maturity]))
        root = np.sqrt(1 - cum / whole) + np.interp(maturity, self.maturities, self.leads)
        led = whole * (1 - np.clip(root, _LEAST_ROOT, 1 - _LEAST_ROOT**2) ** 2)
        times = times[times <= maturity]
        return VarianceClock(
            times, np.interp(self.clock.to_variance_years(times), [0, cum, whole], [0, led, whole])
        )

    def shifted(self, log_forwards: Floats, rate: float = 0.0, log_spot: float = 0.0) -> Exercise:
        """With these added to ln F at each maturity, to every zero rate, and to ln S."""
        curve: Curve = self.smooth.curve
        curve = replace(
            curve, carries=curve.carries + log_forwards / curve.maturities, rates=curve.rates + rate
        )
        return replace(
            self,
            smooth=replace(self.smooth, curve=curve).from_spot(self.smooth.spot * float(np.exp(log_spot))),
        )

    def _curves(self, times: Floats) -> tuple[Floats, Floats]:
        return self.forwards.forward(times), self.forwards.curve.discount(times)
