"""What is traded on the entry day: the expiry, the strikes and the terms of financing."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.strategies.ledger import Carry
from pipeline.conventions.markets import Market
from pipeline.market.rates import MAX_AGE_DAYS, RateHistory
from pipeline.studies.backtest.market_days import MarketDay, close_of
from pipeline.studies.backtest.spec import Financing, Position

# A listed strike stands in for the wanted one within this many at-the-money standard deviations.
_STRIKE_TOLERANCE = 0.5

_NO_DIVIDENDS = (
    "Dividends are taken as zero: a vol grid implies none, and `market.dividend_yield` is not set."
)


class NoTrade(Exception):
    """The period cannot be traded, for the reason in the message."""


@dataclass(frozen=True)
class Contract:
    """The arrays have an element for each leg. Quantities are signed, for one unit of the position."""

    settlement: dt.datetime
    strikes: Floats
    rights: tuple[str, ...]
    quantities: Floats
    carry: Carry
    rate_source: str
    notes: tuple[str, ...]

    @property
    def signs(self) -> Floats:
        return np.array([1.0 if right == "C" else -1.0 for right in self.rights])

    def payoffs(self, spot: float) -> Floats:
        return np.maximum(self.signs * (spot - self.strikes), 0.0)

    def forward(self, day: MarketDay) -> float:
        return _forward(day, day.years_to(self.settlement), self.carry)

    def discount(self, day: MarketDay) -> float:
        return float(
            (day.surface if day.has_forwards else self.carry).discount(day.years_to(self.settlement))
        )

    def describe(self) -> str:
        legs = zip(self.quantities, self.rights, self.strikes, strict=True)
        return ", ".join(f"{quantity:+g} {right} {strike:g}" for quantity, right, strike in legs)


def choose_contract(
    day: MarketDay,
    expiry: dt.date,
    position: Position,
    financing: Financing,
    market: Market,
    rates: RateHistory,
) -> Contract:
    """A listed expiry and strikes where the entry day has them, else exactly those that were asked for."""
    # The latest, so that an option settled at the close, which the store can know, beats its morning twin.
    settlement = max(
        (each for each in day.listings if each.date() > day.date), default=close_of(market, expiry)
    )
    maturity = day.years_to(settlement)
    rate, rate_source = _rate(day, maturity, financing, market, rates)
    dividend_yield = financing.dividend_yield
    if dividend_yield is None and day.has_forwards:
        dividend_yield = rate - math.log(day.surface.forward(maturity) / day.surface.spot) / maturity
    carry = Carry(rate, dividend_yield or 0.0)

    reference = {
        "forward": _forward(day, maturity, carry),
        "spot": day.surface.spot,
        "forward_without_dividends": day.surface.spot * math.exp(rate * maturity),
    }[position.reference]
    legs = position.held()
    strikes = _nearest_listed(reference * np.array([leg.moneyness for leg in legs]), day, settlement)
    return Contract(
        settlement,
        strikes,
        rights=tuple(leg.right for leg in legs),
        quantities=np.array([leg.quantity for leg in legs], dtype=float),
        carry=carry,
        rate_source=rate_source,
        notes=() if dividend_yield is not None else (_NO_DIVIDENDS,),
    )


def _forward(day: MarketDay, maturity: float, carry: Carry) -> float:
    return float(
        day.surface.forward(maturity) if day.has_forwards else carry.forward(day.surface.spot, maturity)
    )


def _rate(
    day: MarketDay, maturity: float, financing: Financing, market: Market, rates: RateHistory
) -> tuple[float, str]:
    if financing.rate is not None:
        return financing.rate, "constant"
    if curve := rates.curve(day.date):
        return curve.rate(maturity), "curve"
    if day.has_forwards:
        return -math.log(day.surface.discount(maturity)) / maturity, "options"
    raise NoTrade(
        f"No {market.currency} rate is stored for the {MAX_AGE_DAYS} days up to the entry. "
        "Ingest a rate file, or set `market.rate`."
    )


def _nearest_listed(wanted: Floats, day: MarketDay, settlement: dt.datetime) -> Floats:
    if settlement not in day.listings:
        return wanted
    listed = np.array(sorted(day.listings[settlement].strikes, reverse=True))  # a tie goes to the higher
    nearest = listed[np.abs(listed - wanted[:, None]).argmin(axis=1)]
    tolerance = _STRIKE_TOLERANCE * day.surface.surface.deviation(day.years_to(settlement))
    strikes = np.where(np.abs(np.log(nearest / wanted)) <= tolerance, nearest, wanted)
    # Two strikes rounded onto one would make it a different structure.
    return strikes if len(set(strikes)) == len(set(wanted)) else wanted
