"""A position as a spec describes it, before there is a market to strike it in."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from compute.arrays import Real
from compute.instruments.option import Option
from compute.instruments.position import Leg, Position, Share
from compute.instruments.swaps import Swap
from compute.pricing import black
from compute.surface.market import Curve
from compute.time import CalendarTime
from pipeline.specs.keys import Refusal

# Sizing by a Greek is refused where it would take more options than this to make one unit.
_MOST_OPTIONS = 1e4


class EntryMarket(Protocol):
    """The market in which a position is opened: stated, calibrated, or one day of a backtest."""

    @property
    def spot(self) -> float: ...

    @property
    def curve(self) -> Curve: ...

    def expiry(self, wanted: float | None) -> CalendarTime:
        """The one that stands in for a maturity in years; for None, the position's own."""

    def strikes(self, wanted: list[float], maturity: CalendarTime) -> list[float]:
        """Those that stand in for the wanted ones."""

    def vol(self, strike: float, maturity: CalendarTime) -> float: ...

    def swap_vol(self, kind: type[Swap], maturity: CalendarTime) -> float: ...


@dataclass(frozen=True)
class OptionTerms:
    """Struck at `strike`, or else at `moneyness`, plus `offset`. The last two are shares of the reference level."""

    sign: float
    strike: float | None
    moneyness: float
    offset: float = 0.0

    def middle(self, reference: float) -> float:
        return self.strike or self.moneyness * reference


@dataclass(frozen=True)
class SwapTerms:
    kind: type[Swap]
    strike: float | None
    cap: float | None


@dataclass(frozen=True)
class Ingredient:
    """One leg. `maturity` is in years, and None for the position's."""

    terms: OptionTerms | SwapTerms | Share
    quantity: float
    maturity: float | None = None


@dataclass(frozen=True)
class Recipe:
    """`maturity` is None where it is left to a backtest's roll."""

    legs: tuple[Ingredient, ...]
    maturity: float | None
    reference: str = "forward"
    sizing: str = "unit"

    @property
    def has_delta(self) -> bool:
        return not all(isinstance(leg.terms, SwapTerms) for leg in self.legs)

    @property
    def maturities(self) -> list[float | None]:
        """Of each leg that expires."""
        return [leg.maturity or self.maturity for leg in self.legs if not isinstance(leg.terms, Share)]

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
                case SwapTerms(kind, vol, cap):
                    legs.append(Leg(kind(vol or market.swap_vol(kind, expiry), expiry, cap), leg.quantity))
                case share:
                    legs.append(Leg(share, leg.quantity))
        position = Position(tuple(legs))
        if self.sizing == "gamma":
            return _by_gamma(position, market, market.expiry(self.maturity))
        return _by_vega(position, market) if self.sizing == "vega" else position

    def _strikes(self, market: EntryMarket, expiries: list[CalendarTime]) -> dict[int, float]:
        """By the number of the leg. Those of one expiry are chosen together, so that they stay apart."""
        strikes: dict[int, float] = {}
        for expiry in dict.fromkeys(expiries):
            level = self.reference_level(market, expiry)
            wanted = {
                number: leg.terms.middle(level) + leg.terms.offset * level
                for number, leg in enumerate(self.legs)
                if isinstance(leg.terms, OptionTerms) and expiries[number] == expiry
            }
            if any(strike <= 0 for strike in wanted.values()):
                raise Refusal("`position.width` puts the lower strike at or below zero. Narrow it")
            strikes.update(zip(wanted, market.strikes(list(wanted.values()), expiry), strict=True))
        return strikes


def _by_gamma(position: Position, market: EntryMarket, maturity: CalendarTime) -> Position:
    """Each option is replaced by as many as have the cash gamma of one at the forward, as in Sepp's tables."""

    def forward(expiry: CalendarTime) -> float:
        return float(market.spot * market.curve.growth(expiry.years))

    wanted = float(black.cash_gamma(1.0, 1.0, maturity.years, market.vol(forward(maturity), maturity)))
    factors = np.ones(len(position.legs))
    for number, leg in enumerate(position.legs):
        if isinstance(option := leg.instrument, Option):
            moneyness = option.strike / forward(option.maturity)
            own = float(black.cash_gamma(1.0, moneyness, option.maturity.years, leg.vol or np.nan))
            if own * _MOST_OPTIONS < wanted:
                raise Refusal(
                    f"the option at {moneyness:.1%} of the forward has almost no gamma to size it by. "
                    "Narrow `position.width`, or change `position.sizing`"
                )
            factors[number] = wanted / own
    return position.scaled(factors)


def _by_vega(position: Position, market: EntryMarket) -> Position:
    own, unit = abs(position.vega(market.spot, market.curve)), position.vegas(market.spot, market.curve).max()
    if any(isinstance(leg.instrument, Option) for leg in position.legs):
        unit = market.spot * position.maturity.years**0.5
    if own * _MOST_OPTIONS < unit:
        raise Refusal("the position has almost no vega to size it by. Change `position.sizing`")
    return position.scaled(1 / own)
