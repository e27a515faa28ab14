"""A scenario's market at its maturity: what options trade at, and what history lies behind it."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from compute.arrays import Floats
from compute.breakeven.moves import DailyMoves
from compute.breakeven.single_factor import SingleFactor, fit_single_factor
from compute.breakeven.smile import VOL_FLOOR, Smile, smile_through
from compute.hedging.timeline import Timeline
from compute.instruments.swaps import Swap, VolatilitySwap
from compute.instruments.weighted_swaps import GammaSwap
from compute.surface.heston_fit import heston_surface
from compute.surface.market import Curve, MarketSurface
from compute.surface.ssvi import surface_from_smile
from compute.surface.surface import Surface
from compute.time import CalendarTime, VarianceClock, tenor_years
from pipeline.market.history import MarketHistory
from pipeline.market.snapshot import Snapshot
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.specs.keys import Refusal, Unavailable
from pipeline.store.store import Store
from pipeline.studies.simulation.spec import HestonSpec, MarketSpec

# A quarter's worth: fewer daily moves tell little of beta, and make a bootstrap of a handful of blocks.
LEAST_MOVES = 63


@dataclass(frozen=True, eq=False)
class Marks:
    """`fitted` is a calibrated day's surface or that of `heston`, or None where the spec states the `smile`."""

    spot: float
    curve: Curve
    maturity: CalendarTime
    wing: float
    smile: Smile
    fitted: Surface | None = None
    underlying: str | None = None
    date: dt.date | None = None
    history: Callable[[], DailyMoves] | None = None
    clock: VarianceClock = field(default_factory=VarianceClock.even)
    heston: HestonSpec | None = None

    @property
    def atm_vol(self) -> float:
        return float(self.smile.atm_vol)

    @cached_property
    def covers_wings(self) -> bool:
        return self.covers(1 - self.wing) and self.covers(1 + self.wing)

    def covers(self, moneyness: float, maturity: CalendarTime | None = None) -> bool:
        years = (maturity or self.maturity).years
        return self.fitted is None or bool(self.fitted.covers(years, math.log(moneyness)))

    def timeline(self, steps: int, drift: float | None) -> Timeline:
        return Timeline.even(self.spot, self.curve, self.maturity, steps, self.clock, drift)

    def quoted_smile(self) -> Smile:
        if not self.covers_wings:
            raise Unavailable(
                f"needs the smile {self.wing:.0%} either side of the forward, beyond that day's quotes"
            )
        return self.smile

    @cached_property
    def surface(self) -> Surface:
        if self.fitted is not None:
            return self.fitted
        smile = self.smile
        try:
            return surface_from_smile(
                self.atm_vol, float(smile.skew), float(smile.convexity), self.maturity.years, self.wing
            )
        except ValueError as error:
            raise Unavailable(
                f"needs a whole surface, and {error}. Soften `market.skew` or `market.convexity`"
            ) from error

    @cached_property
    def moves(self) -> DailyMoves:
        """The daily moves up to and including the day."""
        if self.history is None:
            raise Unavailable("draws on a history. Name a calibrated day with `market.underlying`")
        moves = self.history()
        if len(moves) < LEAST_MOVES:
            raise Unavailable(
                f"needs {LEAST_MOVES} daily smile moves, and {self.underlying} has {len(moves)} up to {self.date}"
            )
        return moves

    @cached_property
    def single_factor(self) -> SingleFactor:
        moves = self.moves
        try:
            return fit_single_factor(moves)
        except ValueError as error:
            raise Unavailable(f"cannot be fitted: {error}") from error

    @cached_property
    def columns(self) -> dict[str, object]:
        years = self.maturity.years
        rate, carry = (
            -math.log(self.curve.discount(years)) / years,
            math.log(self.curve.growth(years)) / years,
        )
        return {
            "market_underlying": self.underlying,
            "market_date": self.date,
            "market_spot": self.spot,
            # Rounded so that a rate which the spec stated comes back as it was typed.
            "market_rate": round(rate, 10) + 0.0,
            "market_dividend_yield": round(rate - carry, 10) + 0.0,
            "market_atm_vol": self.atm_vol,
            "market_skew": float(self.smile.skew) if self.covers_wings else None,
            "market_convexity": float(self.smile.convexity) if self.covers_wings else None,
            **{f"market_heston_{name}": value for name, value in self.heston or ()},
        }


@dataclass(frozen=True)
class Quoting:
    """Marks as the market in which a position is opened, at any strike and expiry.

    A stated smile holds at every maturity or, `on_surface`, is read as `marks.surface` extends it.
    """

    marks: Marks
    on_surface: bool

    @property
    def spot(self) -> float:
        return self.marks.spot

    @property
    def curve(self) -> Curve:
        return self.marks.curve

    def expiry(self, wanted: float | None) -> CalendarTime:
        return self.marks.maturity if wanted is None else CalendarTime(wanted)

    def listed(self, maturity: CalendarTime) -> Floats:
        return np.empty(0)

    def strikes(self, wanted: list[float], maturity: CalendarTime) -> list[float]:
        return wanted

    def vol(self, strike: float, maturity: CalendarTime) -> float:
        marks, moneyness = self.marks, float(strike / (self.spot * self.curve.growth(maturity.years)))
        if not marks.covers(moneyness, maturity):
            source = "the Heston market" if marks.heston else f"{marks.underlying} on {marks.date}"
            raise Refusal(
                f"the quotes of {source} do not reach a strike at {moneyness:.1%} of the "
                f"forward in {maturity.years:.4g} years. Move `position.strike` or `position.width` nearer"
            )
        if self.on_surface or marks.fitted is not None:
            return float(marks.surface.implied_vol(maturity.years, math.log(moneyness)))
        vol = float(marks.smile.vol(math.log(moneyness)))
        if vol < min(VOL_FLOOR, marks.atm_vol):
            raise Refusal(
                f"`market.skew` and `market.convexity` give a vol of {vol:.2%} at {moneyness:.1%} of the forward. "
                "Soften them, or move the strike"
            )
        return vol

    def swap_vol(self, swap: Swap) -> float:
        marks = self.marks
        is_flat = marks.smile.skew == marks.smile.convexity == 0 and not isinstance(swap, GammaSwap)
        if marks.fitted is None and (
            is_flat or (isinstance(swap, VolatilitySwap) and swap.fair_strike == "atm")
        ):
            return marks.atm_vol
        try:
            return _swap_vol(swap, marks)
        except Unavailable as error:
            raise Refusal(f"a swap with no `position.swap_strike` {error}") from error


@lru_cache(maxsize=256)  # each point of a grid asks
def _swap_vol(swap: Swap, marks: Marks) -> float:
    return swap.fair_vol(MarketSurface(marks.spot, marks.curve, marks.surface), swap.maturity)


def _smile_of(surface: Surface, maturity: CalendarTime, wing: float) -> Smile:
    down, atm, up = surface.implied_vol(maturity.years, np.log([1 - wing, 1.0, 1 + wing])).tolist()
    return smile_through(down, atm, up, wing)


class Markets:
    """Turns market sections into marks, reading history only for those that name a calibrated day.

    `inputs` gathers a fingerprint of everything read.
    """

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._marks: dict[tuple[MarketSpec, CalendarTime], Marks] = {}
        self._days: dict[MarketSpec, tuple[Snapshot, MarketSurface]] = {}
        self.history = cache(partial(MarketHistory, store, settings))
        self.inputs: dict[str, str] = {}

    def marks(self, spec: MarketSpec, maturity: CalendarTime) -> Marks:
        if (spec, maturity) not in self._marks:
            self._marks[spec, maturity] = (self._calibrated if spec.underlying else self._stated)(
                spec, maturity
            )
        return self._marks[spec, maturity]

    def _stated(self, spec: MarketSpec, maturity: CalendarTime) -> Marks:
        curve, wing = Curve.flat(spec.rate or 0.0, spec.dividend_yield or 0.0), self._settings.smiles.wing
        terms = spec.spot or 100.0, curve, maturity, wing
        if spec.heston:
            surface = heston_surface(**spec.heston.model_dump())
            return Marks(*terms, _smile_of(surface, maturity, wing), surface, heston=spec.heston)
        return Marks(*terms, Smile(spec.atm_vol or 0.0, spec.skew or 0.0, spec.convexity or 0.0))

    def _calibrated(self, spec: MarketSpec, maturity: CalendarTime) -> Marks:
        history, wing = self.history(spec.underlying or ""), self._settings.smiles.wing
        if spec not in self._days:
            self._days[spec] = self._day(history, spec)
        day, market = self._days[spec]
        clock = day.clock
        if day.has_forwards and maturity.years in map(tenor_years, self._settings.smiles.tenors):
            market = replace(market, surface=day.fitted.surface.by_tenor)  # to agree with `smiles`
            clock = market.surface.clock
        if not market.surface.covers(maturity.years, 0.0):
            raise Refusal(
                f"the quotes of {history.name} on {day.date} do not reach a maturity of {maturity.years:.4g} years. "
                "Change `position.maturity`"
            )
        smile = _smile_of(market.surface, maturity, wing)
        return Marks(
            *(market.spot, market.curve, maturity, wing, smile, market.surface, history.name, day.date),
            history=lambda: self._moves(history, day.date, maturity),
            clock=clock,
        )

    def _day(self, history: MarketHistory, spec: MarketSpec) -> tuple[Snapshot, MarketSurface]:
        if not (date := spec.date or history.latest_day()):
            raise Refusal(
                f"`market.underlying`: the store at {self._store.url} has no calibrated day of {history.name}. "
                "Run `skewline run` on its quotes first, or check --store"
            )
        day = history.on(date)
        if day.has_forwards and spec.dividend_yield is not None:
            raise Refusal(
                f"the chain of {history.name} on {date} fixes its forwards. Remove `market.dividend_yield`"
            )
        market = day.surface(spec.rate, spec.dividend_yield)
        self.inputs[f"{history.name} surface {date}"] = fingerprint(day.surface())
        return day, market

    def _moves(self, history: MarketHistory, date: dt.date, maturity: CalendarTime) -> DailyMoves:
        """At the tenor that is nearest to the maturity."""
        tenors = self._settings.smiles.tenors
        tenor = min(tenors, key=lambda name: abs(math.log(tenor_years(name) / maturity.years)))
        moves = history.smiles(tenor).moves
        moves = moves[moves.date <= np.datetime64(date)]
        self.inputs[f"{history.name} {tenor} moves to {date}"] = fingerprint(moves)
        return moves
