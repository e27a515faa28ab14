"""A day's market with time passed, the spot moved and the smile reshaped, in many ways at once.

Scenarios run down the first axis of every array, and strikes along the second.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from compute.arrays import Floats, Real
from compute.breakeven.smile import VOL_FLOOR
from compute.dividends import Dividends
from compute.surface.market import Curve, MarketSurface
from compute.time import CalendarTime, VarianceClock

NOW = CalendarTime(0.0)

_SLOPE_STEP = 0.05  # in at-the-money standard deviations

# The ACT/365 vols of an expiry at these ln(K/F), where F is the perturbed forward.
Reshape: TypeAlias = Callable[["ExpiryMarket", Floats], Floats]


@dataclass(frozen=True)
class SmileShock:
    """Adds `vol`, and changes of Sepp's S and C, to the smile that the spot's move leaves.

    With `beta` None that smile moves with the forward: sticky delta. Otherwise each strike keeps its vol but
    for (beta - 1) S R, so that the ATM vol moves by beta S R, and 1 is sticky strike.
    """

    beta: float | None = None
    vol: Real = 0.0
    skew: Real = 0.0
    convexity: Real = 0.0

    def __call__(self, expiry: ExpiryMarket, x: Floats) -> Floats:
        vols = expiry.vols(x if self.beta is None else x + expiry.slide)
        shift = self.vol + self.skew * x + self.convexity * x**2 / (2 * expiry.atm_vol)
        if self.beta not in (None, 1.0):
            shift = shift + (self.beta - 1) * expiry.atm_skew * expiry.slide
        return floored(vols, shift)


STICKY_DELTA, STICKY_STRIKE = SmileShock(), SmileShock(beta=1.0)


def floored(vols: Floats, shift: Real) -> Floats:
    """No shift takes a vol below `VOL_FLOOR`."""
    return np.maximum(vols + shift, np.minimum(vols, VOL_FLOOR))


@dataclass(frozen=True, eq=False)
class Perturbed:
    """`market` once `elapsed` has passed and the spot has become `growth` times what it was.

    The surface stays as it is at equal variance time to expiry, so an option rolls down it. Forwards and
    discounts are those that the market's curve gives from then on, unless `curve` takes its place.
    """

    market: MarketSurface
    growth: Floats = field(default_factory=lambda: np.ones(1))
    smile: Reshape = STICKY_DELTA
    elapsed: CalendarTime = NOW
    curve: Curve | None = None

    @property
    def spot(self) -> Floats:
        return self.market.spot * self.growth[:, None]

    def at(self, maturity: CalendarTime) -> ExpiryMarket:
        """`maturity` counts from the market's own instant."""
        return ExpiryMarket(self, maturity)


@dataclass(frozen=True, eq=False)
class ExpiryMarket:
    """A perturbed market as one expiry sees it."""

    perturbed: Perturbed
    maturity: CalendarTime

    @cached_property
    def years(self) -> float:
        """Calendar years left."""
        return (self.maturity - self.perturbed.elapsed).years

    @cached_property
    def variance_years(self) -> float:
        clock = self.perturbed.market.surface.clock
        return (clock.variance_time(self.maturity) - clock.variance_time(self.perturbed.elapsed)).years

    @property
    def clock(self) -> VarianceClock:
        return self.perturbed.market.surface.clock.after(self.perturbed.elapsed)

    @property
    def dividends(self) -> Dividends:
        """Those of `curve_at`."""
        if (curve := self.perturbed.curve) is not None:
            return curve.dividends
        return self.perturbed.market.curve.dividends.after(self.perturbed.elapsed.years)

    def curve_at(self, years: Real) -> tuple[Floats, Floats]:
        """The forward over the spot, and the discount, that far ahead."""
        if (curve := self.perturbed.curve) is not None:
            return curve.growth(years), curve.discount(years)
        curve, start = self.perturbed.market.curve, self.perturbed.elapsed.years
        return (
            curve.growth(start + years) / curve.growth(start),
            curve.discount(start + years) / curve.discount(start),
        )

    @cached_property
    def forward(self) -> Floats:
        return self.perturbed.spot * self.curve_at(self.years)[0]

    @cached_property
    def discount(self) -> float:
        return float(self.curve_at(self.years)[1])

    @cached_property
    def slide(self) -> Floats:
        """ln of the forward over what it was."""
        return np.log(self.forward / self.perturbed.market.forward(self.maturity.years))

    def vols(self, x: Real) -> Floats:
        """Those of the smile before it is reshaped."""
        surface = self.perturbed.market.surface.in_variance_time
        vols = surface.implied_vol(self.variance_years, np.ravel(x)).reshape(np.shape(x))
        return vols * np.sqrt(self.variance_years / self.years)

    def reshaped_vols(self, x: Floats) -> Floats:
        return self.perturbed.smile(self, x)

    @cached_property
    def atm_vol(self) -> float:
        return float(self.vols(0.0))

    @cached_property
    def deviation(self) -> float:
        return self.atm_vol * float(np.sqrt(self.years))

    @cached_property
    def atm_skew(self) -> float:
        step = _SLOPE_STEP * self.deviation
        down, up = self.vols(np.array([-step, step]))
        return float((up - down) / (2 * step))
