"""What a contract was worth on each day of its life, and how that life ended."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Flags, Floats
from compute.pricing.implied import implied_vol
from compute.strategies.deltas import Options
from pipeline.conventions.markets import Market
from pipeline.studies.backtest.contracts import Contract
from pipeline.studies.backtest.market_days import Listing, MarketDay, close_of
from pipeline.studies.backtest.past import Past

# The smile's slope is a central difference over this many at-the-money standard deviations each way.
_SLOPE_STEP = 0.25
# A mid further from the surface than this share of the at-the-money price is a bad print, and no mark.
_DOUBTFUL = 0.25
# Index prices this far from the options' spot, in logs, were adjusted for a split and cannot settle a strike.
_OTHER_SCALE = 0.2


@dataclass(frozen=True)
class Marks:
    """Arrays have a row for each day before settlement, and a column for each leg or one for all."""

    dates: list[dt.date]
    options: Options
    spot: Floats
    prices: Floats
    sources: NDArray[np.str_]
    half_spreads: Floats  # NaN where there is no quote
    doubted: Flags  # there is a quote, but too far from the surface to be believed
    vols: Floats
    borrowed_vols: Flags  # the quote implies no vol, so that of the surface is in `vols`
    slopes: Floats  # of the vol in log strike, at the leg's strike
    atm_skews: Floats

    @property
    def entry_maturity(self) -> float:
        return float(np.ravel(self.options.maturity)[0])


@dataclass(frozen=True)
class Settlement:
    """`price` is NaN, and `source` None, where the store cannot say what the options settled at."""

    price: float
    source: str | None
    note: str = ""


def mark(contract: Contract, days: Sequence[MarketDay]) -> Marks:
    """The mid of a two-sided quote where there is one, else Black's price at the surface's vol."""
    days = [day for day in days if day.date < contract.settlement.date()]
    spot, forward, discount, maturity = np.array(
        [
            (
                day.surface.spot,
                contract.forward(day),
                contract.discount(day),
                day.years_to(contract.settlement),
            )
            for day in days
        ]
    ).T[:, :, None]
    options = Options(spot, forward, discount, maturity, contract.strikes, contract.signs)
    surface_vols, slopes, covered = np.stack([_read_surface(contract, day) for day in days], axis=1)
    mids, half_spreads = np.stack([_read_quotes(contract, day) for day in days], axis=1)

    surface_prices = options.price(surface_vols[:, :-1])
    at_the_money = replace(options, strike=forward).price(surface_vols[:, -1:])
    doubted = np.abs(mids - surface_prices) > _DOUBTFUL * at_the_money
    quoted = np.isfinite(mids) & ~doubted
    mids = np.where(quoted, mids, np.nan)
    quoted_vols = implied_vol(mids / discount, forward, contract.strikes, maturity, contract.signs).vol
    return Marks(
        dates=[day.date for day in days],
        options=options,
        spot=spot[:, 0],
        prices=np.where(quoted, mids, surface_prices),
        sources=np.where(quoted, "quote", np.where(covered[:, :-1], "surface", "extrapolated")),
        half_spreads=np.where(quoted, half_spreads, np.nan),
        doubted=doubted,
        vols=np.where(np.isfinite(quoted_vols), quoted_vols, surface_vols[:, :-1]),
        borrowed_vols=quoted & np.isnan(quoted_vols),
        slopes=slopes[:, :-1],
        atm_skews=slopes[:, -1:],
    )


def settle(contract: Contract, days: Sequence[MarketDay], market: Market, past: Past) -> Settlement:
    instant, date = contract.settlement, contract.settlement.date()
    close, opening = past.close(date), past.open(date)
    if any(abs(math.log(past.close(day.date) / day.surface.spot)) > _OTHER_SCALE for day in days):
        close = opening = math.nan
    if instant >= close_of(market, date):
        if math.isfinite(close):
            return Settlement(close, "close")
        for day in days:
            if day.date == date:
                early = "Settled on an intraday spot, for want of the index's close."
                return Settlement(day.surface.spot, "snapshot", early if day.snapshot < instant else "")
    elif instant.time() <= market.opens_at() and math.isfinite(opening):
        return Settlement(opening, "open", "The index's open stands in for the settlement quotation.")
    return Settlement(math.nan, None, "Closed at its last mark: the store has no settlement price.")


def _read_surface(contract: Contract, day: MarketDay) -> Floats:
    """Rows of vol, slope and coverage, with a column for each strike and a last one for the forward."""
    surface, maturity = day.surface, day.years_to(contract.settlement)
    strikes = np.append(contract.strikes, surface.forward(maturity))
    step = _SLOPE_STEP * surface.surface.deviation(maturity)
    below, vols, above = surface.implied_vol(strikes * np.exp([[-step], [0.0], [step]]), maturity)
    return np.array([vols, (above - below) / (2 * step), surface.covers(strikes, maturity)])


def _read_quotes(contract: Contract, day: MarketDay) -> Floats:
    """Rows of mid and half spread, with NaN for a leg that is not quoted."""
    listing = day.listings.get(contract.settlement, Listing())
    quotes = map(listing.quotes.get, zip(contract.strikes.tolist(), contract.rights, strict=True))
    return np.array([(quote.mid, quote.half_spread) if quote else (np.nan, np.nan) for quote in quotes]).T
