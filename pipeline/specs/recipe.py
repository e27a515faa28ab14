"""A position as a spec describes it, before there is a market to strike it in."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from compute.arrays import Real
from compute.instruments.option import Option
from compute.instruments.position import Leg, Position, Share
from compute.instruments.strikes import StrikeSearch
from compute.instruments.strip import log_strip
from compute.instruments.swaps import Swap, VarianceSwap
from compute.time import CalendarTime
from pipeline.specs.entry import EntryMarket, forward_of
from pipeline.specs.keys import Refusal
from pipeline.specs.sizing import as_calendar, by_gamma, by_vega


@dataclass(frozen=True)
class OptionTerms:
    """Struck at `strike`, or else at `moneyness`, plus `offset`. The last two are shares of the reference level.

    It is solved for instead if it has a `delta`, or is to make the options together `zero_cost`.
    """

    sign: float
    strike: float | None
    moneyness: float
    offset: float = 0.0
    delta: float | None = None
    zero_cost: bool = False

    def wanted(self, reference: float, search: StrikeSearch) -> float:
        if self.delta:
            if math.isnan(strike := search.at_delta(self.delta)):
                raise Refusal(f"no strike has a delta of {self.delta:g}. Move `position.delta` towards 0.5")
            return strike
        if (strike := (self.strike or self.moneyness * reference) + self.offset * reference) <= 0:
            raise Refusal("`position.width` puts the lower strike at or below zero. Narrow it")
        return strike


@dataclass(frozen=True)
class SwapTerms:
    """`own` has the name and value of each of the kind's `own_terms` that is set."""

    kind: type[Swap]
    strike: float | None = None
    own: tuple[tuple[str, Any], ...] = ()

    def struck(self, market: EntryMarket, expiry: CalendarTime) -> Swap:
        swap = self.kind(self.strike or 1.0, expiry, **dict(self.own)).opened_at(market.spot)
        if math.isnan(strike := self.strike or market.swap_vol(swap)):
            raise Refusal(
                "the spot is hardly expected in the corridor. Widen it, or set `position.swap_strike`"
            )
        return replace(swap, strike=strike)


@dataclass(frozen=True)
class StripTerms:
    """Strikes `spacing` apart from `lowest` to `highest`, as shares of the reference level; or the listed nearest."""

    lowest: float
    highest: float
    spacing: float

    def against(self, swap: VarianceSwap, quantity: float, level: float, market: EntryMarket) -> list[Leg]:
        first, last = ((end - 1) / self.spacing for end in (self.lowest, self.highest))
        strikes = level * (1 + self.spacing * np.arange(math.ceil(first - 1e-9), math.floor(last + 1e-9) + 1))
        if (listed := market.listed(swap.maturity)).size:
            strikes = np.unique(listed[np.abs(listed - strikes[:, None]).argmin(axis=1)])
        if len(strikes) < 2:
            raise Refusal(
                "the strip has fewer than two strikes. Widen `position.lowest` and `position.highest`"
            )
        notional = -quantity / (2 * swap.strike)
        return [
            Leg(option, notional * weight, market.vol(option.strike, swap.maturity))
            for option, weight in log_strip(strikes, forward_of(market, swap.maturity), swap.maturity)
        ]


class PathTerms(ABC):
    """Of a path option. Subclasses are frozen dataclasses."""

    def fixings(self, maturity: float) -> list[float]:
        """The years, between the entry and the maturity, on which a date must fall."""
        return []

    @abstractmethod
    def unit(self, market: EntryMarket, expiry: CalendarTime) -> Position:
        """The option first, and then whatever is traded with it."""


@dataclass(frozen=True)
class Ingredient:
    """One leg. `maturity` is in years, and None for the position's."""

    terms: OptionTerms | SwapTerms | PathTerms | Share
    quantity: float
    maturity: float | None = None


@dataclass(frozen=True)
class Recipe:
    """`maturity` is None where it is left to a backtest's roll. `exit` is in years from the entry.

    With a `weighting`, the two legs are a calendar's, which is closed when the first expires. A `strip` replicates
    the one leg, a variance swap. An `overlay` is a way to hold the index.
    """

    legs: tuple[Ingredient, ...]
    maturity: float | None
    reference: str = "forward"
    sizing: str = "unit"
    exit: float | None = None
    weighting: str | None = None
    strip: StripTerms | None = None
    overlay: bool = False

    @property
    def has_delta(self) -> bool:
        return self.strip is not None or not all(isinstance(leg.terms, SwapTerms) for leg in self.legs)

    @property
    def swaps(self) -> list[SwapTerms]:
        return [leg.terms for leg in self.legs if isinstance(leg.terms, SwapTerms)]

    @property
    def path_options(self) -> list[PathTerms]:
        return [leg.terms for leg in self.legs if isinstance(leg.terms, PathTerms)]

    @property
    def maturities(self) -> list[float | None]:
        """Of each leg that expires, and then of each period of a path option that ends sooner."""
        own = [leg.maturity or self.maturity for leg in self.legs if not isinstance(leg.terms, Share)]
        return [
            *own,
            *(end for each in self.path_options if self.maturity for end in each.fixings(self.maturity)),
        ]

    def reference_level(self, market: EntryMarket, maturity: CalendarTime) -> float:
        growth: dict[str, Real] = {
            "forward": market.curve.growth(maturity.years),
            "spot": 1.0,
            "forward_without_dividends": 1 / market.curve.discount(maturity.years),
        }
        return float(market.spot * growth[self.reference])

    def struck(self, market: EntryMarket) -> Position:
        expiries = [market.expiry(leg.maturity or self.maturity) for leg in self.legs]
        strikes = self._strikes(market, expiries)
        legs = []
        for number, (leg, expiry) in enumerate(zip(self.legs, expiries, strict=True)):
            match leg.terms:
                case OptionTerms(sign):
                    strike = strikes[number]
                    legs.append(Leg(Option(sign, strike, expiry), leg.quantity, market.vol(strike, expiry)))
                case SwapTerms():
                    legs.append(Leg(leg.terms.struck(market, expiry), leg.quantity))
                case PathTerms():
                    legs += leg.terms.unit(market, expiry).scaled(leg.quantity).legs
                case share:
                    legs.append(Leg(share, leg.quantity))
        if self.strip and isinstance(swap := legs[0].instrument, VarianceSwap):
            legs += self.strip.against(
                swap, legs[0].quantity, self.reference_level(market, swap.maturity), market
            )
        position = Position(tuple(legs))
        if self.weighting:
            position = as_calendar(position, market, self.weighting)
        if self.sizing == "gamma":
            return by_gamma(position, market, market.expiry(self.maturity))
        return by_vega(position, market) if self.sizing == "vega" else position

    def _strikes(self, market: EntryMarket, expiries: list[CalendarTime]) -> dict[int, float]:
        """By the number of the leg. Those of one expiry are chosen together, so that they stay apart."""
        options = {
            number: leg.terms for number, leg in enumerate(self.legs) if isinstance(leg.terms, OptionTerms)
        }

        def search(number: int) -> StrikeSearch:
            expiry = expiries[number]
            vol = partial(market.vol, maturity=expiry)
            return StrikeSearch(options[number].sign, forward_of(market, expiry), expiry.years, vol)

        strikes: dict[int, float] = {}
        for expiry in dict.fromkeys(expiries):
            wanted = {
                number: terms.wanted(self.reference_level(market, expiry), search(number))
                for number, terms in options.items()
                if expiries[number] == expiry and not terms.zero_cost
            }
            strikes.update(zip(wanted, market.strikes(list(wanted.values()), expiry), strict=True))
        for last in options.keys() - strikes.keys():
            others = (
                Leg(
                    Option(options[each].sign, at, expiries[each]),
                    self.legs[each].quantity,
                    search(each).vol(at),
                )
                for each, at in strikes.items()
            )
            paid = Position(tuple(others)).premium(market.spot, market.curve)
            price = -paid / (self.legs[last].quantity * float(market.curve.discount(expiries[last].years)))
            if math.isnan(strike := search(last).at_price(price)):
                raise Refusal(
                    f"no strike of the `zero_cost` leg pays for the others' {paid:.4g}. Change them"
                )
            (strikes[last],) = market.strikes([strike], expiries[last])
        return strikes
