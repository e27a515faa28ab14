"""What is traded on the entry day: the expiries, the strikes and the terms of financing."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compute.arrays import Floats
from compute.dividends import NO_DIVIDENDS, Dividends
from compute.instruments.option import CALL, Option
from compute.instruments.position import Leg, Position
from compute.instruments.structures import SWAPS
from compute.instruments.swaps import Swap
from compute.surface.market import Curve, MarketSurface
from compute.time import YEAR, CalendarTime
from pipeline.market.rates import MAX_AGE_DAYS
from pipeline.market.snapshot import Snapshot
from pipeline.specs.keys import Refusal
from pipeline.specs.recipe import Recipe
from pipeline.studies.backtest.spec import Financing

# A listed strike stands in for the wanted one within this many at-the-money standard deviations.
_STRIKE_TOLERANCE = 0.5
# A listed expiry stands in for the cycle's if it settles at most this much sooner,
_EARLY = dt.timedelta(days=3)
# and for a stated maturity if it is within this share of it.
_MATURITY_TOLERANCE = 0.25
_NO_DIVIDENDS = (
    "Dividends are taken as zero: a vol grid implies none, and `market.dividend_yield` is not set."
)
_UNLISTED = "The day's chain lists no such expiry, so this contract could not have been traded."


@dataclass(frozen=True, eq=False)
class Contract:
    """One unit of the position. It is held until `end`: the first of its last settlement, the roll and its exit."""

    position: Position
    settlements: dict[CalendarTime, dt.datetime]
    end: dt.datetime
    rate: float
    dividend_yield: float
    rate_source: str
    unlisted: bool
    notes: tuple[str, ...]
    is_calendar: bool = False
    takes_cash: bool = False  # whether dividends are the market's own, and not a stated yield
    cash_yield: float = 0.0  # the part of `dividend_yield` that is paid as cash dividends
    paid: Dividends = NO_DIVIDENDS

    @cached_property
    def curve(self) -> Curve:
        return replace(Curve.flat(self.rate, self.dividend_yield - self.cash_yield), dividends=self.paid)

    def paying(self, paid: Dividends, years: float, is_open: bool) -> "Contract":
        """With the cash dividends of its life, which lasts `years`, in place of the yield that stood for them."""
        if not self.takes_cash:
            return replace(self, cash_yield=0.0)
        expected = self.cash_yield if len(paid) or is_open else 0.0
        realised = min(float(paid.drops.sum()) / years, max(self.dividend_yield, 0.0))
        return replace(self, cash_yield=max(expected, realised), paid=paid)

    @property
    def expiry(self) -> dt.datetime:
        return self.settlements[self.position.maturity]

    @property
    def strike(self) -> float | None:
        """That of the first option."""
        held = (leg.instrument for leg in self.position.legs)
        return next((each.strike for each in held if isinstance(each, Option)), None)

    def surface(self, day: Snapshot) -> MarketSurface:
        """A chain has its own curves, and a grid is priced on the terms of financing."""
        stated = None if self.takes_cash else self.dividend_yield
        return day.surface() if day.has_forwards else day.surface(self.rate, stated)

    def describe(self) -> str:
        return ", ".join(f"{leg.quantity:+g} {self.name(leg)}" for leg in self.position.legs)

    def name(self, leg: Leg) -> str:
        held = leg.instrument
        if not isinstance(held, Option | Swap):
            return "underlying"
        kind = next((name for name, swap in SWAPS.items() if type(held) is swap), None)
        kind = kind or ("C" if isinstance(held, Option) and held.sign == CALL else "P")
        own_expiry = f" {self.settlements[held.maturity].date()}" if len(self.settlements) > 1 else ""
        return f"{kind} {held.strike:g}{own_expiry}"


def choose_contract(day: Snapshot, roll: dt.date, recipe: Recipe, financing: Financing) -> Contract:
    """Listed expiries and strikes where the entry day has them, else exactly those that were asked for."""
    settlements = {wanted: _settlement(day, roll, wanted) for wanted in (recipe.maturity, *recipe.maturities)}
    held = {day.time_to(settlements[wanted]): settlements[wanted] for wanted in recipe.maturities}
    last = min(held.values()) if recipe.weighting else max(held.values())
    end = min(last, _settlement(day, roll, None), _nearest_close(day, recipe.exit) if recipe.exit else last)
    years = day.time_to(end).years

    rate, rate_source = _rate(day, years, financing)
    dividend_yield = financing.dividend_yield
    if dividend_yield is None and day.has_forwards:
        dividend_yield = rate - math.log(day.fitted.curve.growth(years)) / years
    position = recipe.struck(_Opening(day, day.surface(rate, dividend_yield), settlements))
    unlisted = day.has_forwards and recipe.has_delta and not set(held.values()) <= set(day.settlements)
    notes = [_NO_DIVIDENDS] * (dividend_yield is None and not day.ahead.dividends) + [_UNLISTED] * unlisted
    return Contract(
        position,
        held,
        end,
        rate,
        dividend_yield or 0.0,
        rate_source,
        unlisted,
        tuple(notes),
        bool(recipe.weighting),
        takes_cash=financing.dividend_yield is None,
        cash_yield=float(day.fitted.curve.dividends.dropped(years)) / years,
    )


@dataclass(frozen=True)
class _Opening:
    """The entry day, as the market in which a recipe is struck."""

    day: Snapshot
    market: MarketSurface
    settlements: dict[float | None, dt.datetime]

    @property
    def spot(self) -> float:
        return self.market.spot

    @property
    def curve(self) -> Curve:
        return self.market.curve

    def expiry(self, wanted: float | None) -> CalendarTime:
        return self.day.time_to(self.settlements[wanted])

    def listed(self, maturity: CalendarTime) -> Floats:
        settlement = next(each for each in self.settlements.values() if self.day.time_to(each) == maturity)
        return self.day.listed(settlement).strikes

    def strikes(self, wanted: list[float], maturity: CalendarTime) -> list[float]:
        listed, asked = self.listed(maturity)[::-1], np.array(wanted)  # a tie goes to the higher
        if not (listed.size and asked.size):
            return wanted
        nearest = listed[np.abs(listed - asked[:, None]).argmin(axis=1)]
        tolerance = _STRIKE_TOLERANCE * self.market.surface.deviation(maturity.years)
        strikes = np.where(np.abs(np.log(nearest / asked)) <= tolerance, nearest, asked).tolist()
        # Two strikes rounded onto one would make it a different structure.
        return strikes if len(set(strikes)) == len(set(wanted)) else wanted

    def vol(self, strike: float, maturity: CalendarTime) -> float:
        return float(self.market.implied_vol(strike, maturity.years))

    def swap_vol(self, swap: Swap) -> float:
        return swap.fair_vol(self.market, swap.maturity)


def _settlement(day: Snapshot, roll: dt.date, maturity: float | None) -> dt.datetime:
    """Of two on one day the later, as an option settled at the close is one whose payoff the store can know."""
    market, listed = day.market, [each for each in reversed(day.settlements) if each.date() > day.date]
    if maturity is None:
        return next((each for each in listed if roll - _EARLY <= each.date() <= roll), market.instant(roll))
    wanted = (day.instant + maturity * YEAR).date()
    nearest = min(listed, key=lambda each: abs(each.date() - wanted), default=None)
    if nearest and abs(nearest.date() - wanted) <= max(_MATURITY_TOLERANCE * maturity * YEAR, _EARLY):
        return nearest
    return _nearest_close(day, maturity)


def _nearest_close(day: Snapshot, years: float) -> dt.datetime:
    market, wanted = day.market, (day.instant + years * YEAR).date()
    sessions = market.trading_days(day.date + dt.timedelta(days=1), wanted + dt.timedelta(weeks=2)).tolist()
    return market.instant(min(sessions, key=lambda session: abs(session - wanted)))


def _rate(day: Snapshot, years: float, financing: Financing) -> tuple[float, str]:
    if financing.rate is not None:
        return financing.rate, "constant"
    if day.rates:
        return day.rates.rate(years), "curve"
    if day.has_forwards:
        return -math.log(day.fitted.discount(years)) / years, "options"
    raise Refusal(
        f"No {day.market.currency} rate is stored for the {MAX_AGE_DAYS} days up to the entry. "
        "Ingest a rate file, or set `market.rate`"
    )
