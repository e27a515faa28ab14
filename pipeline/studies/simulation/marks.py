"""A scenario's market at its maturity: what options trade at, and what history lies behind it."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from compute.breakeven.moves import DailyMoves
from compute.breakeven.single_factor import SingleFactor, fit_single_factor
from compute.breakeven.smile import VOL_FLOOR, Smile, smile_through
from compute.surface.market import Curve, MarketSurface
from compute.surface.measures import swap_strikes
from compute.surface.ssvi import surface_from_smile
from compute.surface.surface import Surface
from compute.time import tenor_years
from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import canonical_name
from pipeline.market.history import MarketHistory
from pipeline.market.holdings import days_in
from pipeline.market.series import smile_series
from pipeline.market.surfaces import load_surface
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.specs.keys import Refusal, Unavailable
from pipeline.store.store import Store
from pipeline.studies.simulation.spec import MarketSpec
from pipeline.tables.surfaces import CALIBRATIONS, SMILES

# A quarter's worth: fewer daily moves tell little of beta, and make a bootstrap of a handful of blocks.
LEAST_MOVES = 63


@dataclass(frozen=True, eq=False)
class Marks:
    """`fitted` is a calibrated day's surface, or None where the spec states the `smile`."""

    spot: float
    curve: Curve
    maturity: float
    wing: float
    smile: Smile
    fitted: Surface | None = None
    underlying: str | None = None
    date: dt.date | None = None
    history: Callable[[], DailyMoves] | None = None

    @property
    def atm_vol(self) -> float:
        return float(self.smile.atm_vol)

    @cached_property
    def covers_wings(self) -> bool:
        return self.covers(1 - self.wing) and self.covers(1 + self.wing)

    def covers(self, moneyness: float) -> bool:
        return self.fitted is None or bool(self.fitted.covers(self.maturity, math.log(moneyness)))

    def quoted_smile(self) -> Smile:
        if not self.covers_wings:
            raise Unavailable(
                f"needs the smile {self.wing:.0%} either side of the forward, beyond that day's quotes"
            )
        return self.smile

    def vol(self, moneyness: float, on_surface: bool) -> float:
        """The implied vol of a strike. `on_surface` reads a stated smile as `surface` extends it."""
        if not self.covers(moneyness):
            raise Refusal(
                f"the quotes of {self.underlying} on {self.date} do not reach a strike at {moneyness:.1%} of the "
                f"forward in {self.maturity:.4g} years. Move `position.strike` or `position.width` nearer"
            )
        if on_surface or self.fitted is not None:
            return float(self.surface.implied_vol(self.maturity, math.log(moneyness)))
        vol = float(self.smile.vol(math.log(moneyness)))
        if vol < min(VOL_FLOOR, self.atm_vol):
            raise Refusal(
                f"`market.skew` and `market.convexity` give a vol of {vol:.2%} at {moneyness:.1%} of the forward. "
                "Soften them, or move the strike"
            )
        return vol

    @cached_property
    def surface(self) -> Surface:
        if self.fitted is not None:
            return self.fitted
        smile = self.smile
        try:
            return surface_from_smile(
                self.atm_vol, float(smile.skew), float(smile.convexity), self.maturity, self.wing
            )
        except ValueError as error:
            raise Unavailable(
                f"needs a whole surface, and {error}. Soften `market.skew` or `market.convexity`"
            ) from error

    @cached_property
    def variance_swap_vol(self) -> float:
        if self.smile.skew == self.smile.convexity == 0:
            return self.atm_vol
        return swap_strikes(self.surface, self.maturity, (-math.inf, math.inf))[0].vol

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
        rate = -math.log(self.curve.discount(self.maturity)) / self.maturity
        carry = math.log(self.curve.growth(self.maturity)) / self.maturity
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
        }


class Markets:
    """Turns market sections into marks, reading the store only for those that name a calibrated day.

    `inputs` gathers a fingerprint of everything read.
    """

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._marks: dict[tuple[MarketSpec, float], Marks] = {}
        self._days: dict[MarketSpec, tuple[dt.date, MarketSurface]] = {}
        self._smiles: dict[str, pa.Table] = {}
        self.inputs: dict[str, str] = {}

    def marks(self, spec: MarketSpec, maturity: float) -> Marks:
        if (spec, maturity) not in self._marks:
            self._marks[spec, maturity] = (self._calibrated if spec.underlying else self._stated)(
                spec, maturity
            )
        return self._marks[spec, maturity]

    def _stated(self, spec: MarketSpec, maturity: float) -> Marks:
        smile = Smile(spec.atm_vol or 0.0, spec.skew or 0.0, spec.convexity or 0.0)
        curve = Curve.flat(spec.rate or 0.0, spec.dividend_yield or 0.0)
        return Marks(spec.spot or 100.0, curve, maturity, self._settings.smiles.wing, smile)

    def _calibrated(self, spec: MarketSpec, maturity: float) -> Marks:
        underlying, wing = canonical_name(spec.underlying or ""), self._settings.smiles.wing
        if spec not in self._days:
            MarketHistory(self._store, self._settings, underlying, spec.date or dt.date.max).require_current()
            date = spec.date or self._latest_day(underlying)
            self._days[spec] = date, load_surface(self._store, underlying, date)
            self.inputs[f"{underlying} surface {date}"] = fingerprint(self._days[spec][1])
        date, market = self._days[spec]
        if not market.surface.covers(maturity, 0.0):
            raise Refusal(
                f"the quotes of {underlying} on {date} do not reach a maturity of {maturity:.4g} years. "
                "Change `position.maturity`"
            )
        down, atm, up = market.surface.implied_vol(maturity, np.log([1 - wing, 1.0, 1 + wing])).tolist()
        smile = smile_through(down, atm, up, wing)
        return Marks(
            *(market.spot, market.curve, maturity, wing, smile, market.surface, underlying, date),
            history=lambda: self._moves(underlying, date, maturity),
        )

    def _latest_day(self, underlying: str) -> dt.date:
        if days := days_in(self._store, underlying, CALIBRATIONS):
            return days[-1]
        raise Refusal(
            f"`market.underlying`: the store at {self._store.url} has no calibrated day of {underlying}. "
            "Run `skewline run` on its quotes first, or check --store"
        )

    def _moves(self, underlying: str, date: dt.date, maturity: float) -> DailyMoves:
        """At the stored tenor that is nearest to the maturity."""
        if underlying not in self._smiles:
            self._smiles[underlying] = self._store.history.read(SMILES, underlying)
        smiles = self._smiles[underlying]
        tenors = sorted(smiles["tenor"].unique().to_pylist()) or self._settings.smiles.tenors
        tenor = min(tenors, key=lambda name: abs(math.log(tenor_years(name) / maturity)))
        moves = smile_series(smiles, market_for(underlying, self._settings), tenor).moves
        moves = moves[moves.date <= np.datetime64(date)]
        self.inputs[f"{underlying} {tenor} moves to {date}"] = fingerprint(moves)
        return moves
