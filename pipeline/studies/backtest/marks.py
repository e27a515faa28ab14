"""What each leg of a contract was worth on the days of its life."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Flags, Floats
from compute.dividends import Dividends
from compute.instruments.option import Option
from compute.instruments.swaps import Swap
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.surface.market import MarketSurface
from compute.time import CalendarTime
from pipeline.market.snapshot import Snapshot
from pipeline.studies.backtest.exercise import premium

# The smile's slope is a central difference over this many at-the-money standard deviations each way.
_SLOPE_STEP = 0.25
# A mid further from the surface than this share of the at-the-money price is a bad print, and no mark.
_DOUBTFUL = 0.25
_STRADDLE_VEGA = math.sqrt(2 / math.pi)  # per unit of spot and of the root of maturity


@dataclass(frozen=True)
class LegMarks:
    """Of one unit, by day; or, `stacked`, by day and leg. NaN is a figure that the leg does not have."""

    price: Floats
    source: NDArray[np.object_]
    delta: Floats  # in shares at the implied vol; for a swap, the legs' of a straddle with its vega
    vega: Floats
    vol: Floats
    slope: Floats  # of the vol in log strike, at the leg's strike
    atm_vol: Floats
    atm_skew: Floats
    forward: Floats
    discount: Floats
    half_spread: Floats
    doubted: Flags  # there is a quote, but too far from the surface to be believed
    borrowed: Flags  # the quote implies no vol, so that of the surface is in `vol`

    @classmethod
    def priced(cls, price: Floats, source: str | NDArray, **known: Floats | Flags | float) -> "LegMarks":
        figures = dict.fromkeys((field.name for field in fields(cls)), np.nan) | {"delta": 0.0, "vega": 0.0}
        given: dict[str, Any] = figures | {
            "price": price,
            "source": np.array(source, object),
            "doubted": False,
            "borrowed": False,
        }
        return cls(**{name: np.broadcast_to(value, price.shape) for name, value in (given | known).items()})

    @classmethod
    def stacked(cls, legs: Sequence["LegMarks"]) -> "LegMarks":
        return cls(*(np.column_stack([getattr(leg, field.name) for leg in legs]) for field in fields(cls)))

    def exercised(self, row: int, values: Floats) -> "LegMarks":
        """After that row it is cash, worth `values`. Its market is kept for the other legs of its expiry."""
        after, cash = np.arange(len(self.price)) > row, LegMarks.priced(values, "payoff")
        own = ("price", "source", "delta", "vega", "half_spread", "doubted", "borrowed")
        return replace(
            self, **{name: np.where(after, getattr(cash, name), getattr(self, name)) for name in own}
        )

    def then(self, later: "LegMarks") -> "LegMarks":
        return LegMarks(
            *(np.append(getattr(self, each.name), getattr(later, each.name)) for each in fields(self))
        )


class MarkedDay:
    """A day, and its surface on the contract's curves. Legs of one expiry or strike share what is read from it."""

    def __init__(self, snapshot: Snapshot, market: MarketSurface) -> None:
        self.snapshot, self.market = snapshot, market
        self.american = snapshot.has_forwards and snapshot.american
        self._deviation, self._smile_at = cache(market.surface.deviation), cache(self._read_smile)

    def read(self, settlement: dt.datetime, strike: float | None = None) -> list[float]:
        """Spot, maturity, forward and discount; then vol, slope and coverage at the strike, and at the forward."""
        market, years = self.market, self.snapshot.time_to(settlement).years
        forward = float(market.forward(years))
        smiles = (self._smile_at(years, math.log(at / forward)) for at in (strike or forward, forward))
        return [market.spot, years, forward, float(market.discount(years)), *chain(*smiles)]

    def _read_smile(self, years: float, log_moneyness: float) -> tuple[float, float, float]:
        surface, step = self.market.surface, _SLOPE_STEP * self._deviation(years)
        below, vol, above = surface.implied_vol(years, log_moneyness + np.array([-step, 0.0, step]))
        return vol, (above - below) / (2 * step), float(surface.covers(years, log_moneyness))


def mark_option(option: Option, settlement: dt.datetime, days: Sequence[MarkedDay]) -> LegMarks:
    """The mid of a two-sided quote where there is one, else Black's price at the surface's vol.

    Both include any premium for early exercise, and the vol and the Greeks are those of the European option.
    """
    read = np.array([day.read(settlement, option.strike) for day in days])
    spot, years, forward, discount, surface_vol, slope, covered, atm_vol, atm_skew, _ = read.T
    mid, half_spread = np.array([_read_quote(day.snapshot, settlement, option) for day in days]).T

    terms = zip(days, years.tolist(), surface_vol.tolist(), strict=True)
    premiums = np.array([premium(option, day.market, *own) if day.american else 0.0 for day, *own in terms])
    surface_price = premiums + discount * black.price(forward, option.strike, years, surface_vol, option.sign)
    doubted = np.abs(mid - surface_price) > _DOUBTFUL * discount * black.price(
        forward, forward, years, atm_vol, 1.0
    )
    quoted = np.isfinite(mid) & ~doubted
    quoted_vol = implied_vol(
        np.where(quoted, mid - premiums, np.nan) / discount, forward, option.strike, years, option.sign
    ).vol
    vol = np.where(np.isfinite(quoted_vol), quoted_vol, surface_vol)
    return LegMarks.priced(
        np.where(quoted, mid, surface_price),
        np.where(quoted, "quote", np.where(covered, "surface", "extrapolated")),
        delta=discount * forward / spot * black.delta(forward, option.strike, years, vol, option.sign),
        vega=discount * black.vega(forward, option.strike, years, vol),
        vol=vol,
        slope=slope,
        atm_vol=atm_vol,
        atm_skew=atm_skew,
        forward=forward,
        discount=discount,
        half_spread=np.where(quoted, half_spread, np.nan),
        doubted=doubted,
        borrowed=quoted & np.isnan(quoted_vol),
    )


def mark_swap(swap: Swap, settlement: dt.datetime, days: Sequence[MarkedDay], paid: Dividends) -> LegMarks:
    """Its payoff if the rest of its life realises the strike of a new swap. That ignores a cap's time value."""
    read = np.array([day.read(settlement) for day in days])
    spot, years, forward, discount, atm_vol, _, covered, *_ = read.T
    passed = shares_of_life(swap, days)
    ahead = zip(days, map(CalendarTime, years.tolist()), (1 - passed).tolist(), strict=True)
    to_accrue = np.array([swap.to_accrue(day.market, left, share) for day, left, share in ahead])
    return LegMarks.priced(
        discount
        * swap.payoff(accrued(swap, spot, passed, paid.dropped(swap.maturity.years - years)) + to_accrue),
        np.where(covered, "surface", "extrapolated"),
        delta=1 / (_STRADDLE_VEGA * spot * np.sqrt(years)),
        vega=discount * years / swap.maturity.years,
        vol=np.sqrt(to_accrue / years),
        atm_vol=atm_vol,
        forward=forward,
        discount=discount,
    )


def shares_of_life(swap: Swap, days: Sequence[MarkedDay]) -> Floats:
    """How much of its variance time has passed by each of `days`, the first of which is its entry."""
    entry = days[0].snapshot
    elapsed = np.array([entry.time_to(day.snapshot.instant).years for day in days])
    return entry.clock.to_variance_years(elapsed) / entry.clock.variance_time(swap.maturity).years


def accrued(swap: Swap, fixings: Floats, passed: Floats, dropped: Floats) -> Floats:
    """The total variance up to each fixing. What dividends have `dropped` the spot by then is no part of it."""
    starts, ends = np.log(fixings[:-1]), np.log(fixings[1:]) + np.diff(dropped)
    return np.append(0.0, swap.accrual(starts, ends, np.diff(passed)).cumsum())


def _read_quote(day: Snapshot, settlement: dt.datetime, option: Option) -> tuple[float, float]:
    quote = day.listed(settlement).quotes.get((option.strike, option.sign))
    return (
        (quote.mid, quote.half_spread) if quote and quote.american == day.american else (math.nan, math.nan)
    )
