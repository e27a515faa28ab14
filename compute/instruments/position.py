"""A position on one underlying: a list of instruments, each with a quantity and an expiry of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from compute.arrays import Floats
from compute.instruments.option import Option
from compute.instruments.path_option import PathOption
from compute.instruments.swaps import Swap
from compute.pricing import black
from compute.surface.market import Curve
from compute.time import CalendarTime


@dataclass(frozen=True)
class Share:
    """One unit of the underlying, whose dividends are paid out."""


@dataclass(frozen=True)
class Future:
    """On one unit of the underlying, entered at its forward for nothing. Its gains are settled daily."""

    maturity: CalendarTime


Instrument: TypeAlias = Option | Swap | PathOption | Share | Future


@dataclass(frozen=True)
class Leg:
    """`quantity` is negative if sold. `vol` is the ACT/365 implied vol at which an option was traded."""

    instrument: Instrument
    quantity: float
    vol: float | None = None


@dataclass(frozen=True)
class Position:
    """Maturities count from the entry. At least one leg has one."""

    legs: tuple[Leg, ...]

    @property
    def maturities(self) -> list[CalendarTime]:
        """The distinct ones, in order."""
        expiring = {leg.instrument.maturity for leg in self.legs if not isinstance(leg.instrument, Share)}
        return sorted(expiring, key=lambda maturity: maturity.years)

    @property
    def maturity(self) -> CalendarTime:
        return self.maturities[-1]

    @property
    def quantities(self) -> Floats:
        return np.array([leg.quantity for leg in self.legs], dtype=float)

    @property
    def shares(self) -> float:
        return sum(leg.quantity for leg in self.legs if isinstance(leg.instrument, Share))

    def scaled(self, factors: Floats | float) -> Position:
        """By one factor, or by one for each leg."""
        quantities = (self.quantities * factors).tolist()
        return Position(tuple(replace(leg, quantity=q) for leg, q in zip(self.legs, quantities, strict=True)))

    def premium(self, spot: float, curve: Curve) -> float:
        """What the holder pays at the entry, in index points."""
        return sum(leg.quantity * _price_and_vega(leg, spot, curve)[0] for leg in self.legs)

    def vegas(self, spot: float, curve: Curve) -> Floats:
        """Of one unit of each leg at the entry, in index points per 1.00 of vol."""
        return np.array([_price_and_vega(leg, spot, curve)[1] for leg in self.legs])

    def vega(self, spot: float, curve: Curve) -> float:
        return float(self.quantities @ self.vegas(spot, curve))


def _price_and_vega(leg: Leg, spot: float, curve: Curve) -> tuple[float, float]:
    held = leg.instrument
    if isinstance(held, Share):
        return spot, 0.0
    if isinstance(held, Future):
        return 0.0, 0.0
    if isinstance(held, PathOption):
        return held.price(spot, curve), held.vega(spot, curve)
    years = held.maturity.years
    discount = float(curve.discount(years))
    if isinstance(held, Swap):
        return 0.0, discount
    terms = spot * curve.growth(years), held.strike, years, leg.vol or np.nan
    return discount * float(black.price(*terms, held.sign)), discount * float(black.vega(*terms))
