"""What an exchange would print for a generated day: option quotes and the index's bar."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.pricing import black
from compute.realised.estimators import Bars
from compute.surface.market import MarketSurface
from compute.synthetic.world import Days
from compute.time import DAY

RATE = 0.04
DIVIDEND_YIELD = 0.015

_STRIKE_STEP = 5.0
_WIDEST_STEP = 0.0125  # of spot
# In ATM standard deviations: closest at the money, and further out on the put side, as SPX lists them.
_STRIKE_LADDER = 1.5 * np.sinh(np.linspace(-2.3, 1.55, 30))
_OVERNIGHT_SHARE = 1 / 6
_MINUTES = 390


@dataclass(frozen=True)
class Quotes:
    """One expiry: the calls by rising strike, then the puts."""

    strike: Floats
    sign: Floats
    bid: Floats
    ask: Floats


def quote_expiry(days: Days, day: int, maturity: float) -> Quotes:
    """Bids and asks on the tick grid, always either side of the world's own price."""
    world, month_vol, eta = days.world, days.month_vol[day], days.eta[day]
    forward = days.spot[day] * np.exp((RATE - DIVIDEND_YIELD) * maturity)
    deviation = world.implied_vol(month_vol, eta, maturity, 0.0) * np.sqrt(maturity)
    listed = np.unique(np.round(forward * np.exp(deviation * _STRIKE_LADDER) / _STRIKE_STEP)) * _STRIKE_STEP
    strike, sign = np.tile(listed, 2), np.repeat([1.0, -1.0], len(listed))
    vol = world.implied_vol(month_vol, eta, maturity, np.log(strike / forward))
    value = np.exp(-RATE * maturity) * black.price(forward, strike, maturity, vol, sign)
    return _quoted(strike, sign, value, 1.0)


def quote_surface(market: MarketSurface, maturity: float, spread: float = 1.0) -> Quotes:
    """Round strikes about 1% apart, from five standard deviations down to three up, and at least 4% each way."""
    forward, deviation = float(market.forward(maturity)), market.surface.deviation(maturity)
    steps = np.array([1.0, 2.5, 5.0]) * 10 ** np.floor(np.log10(_WIDEST_STEP * market.spot))
    step = steps[steps <= _WIDEST_STEP * market.spot][-1]
    low, high = forward * np.exp([-max(5 * deviation, 0.04), max(3 * deviation, 0.04)]) / step
    listed = step * np.arange(np.ceil(low), np.floor(high) + 1)
    sign = np.array([[1.0], [-1.0]])
    value = market.price(listed, maturity, sign).ravel()
    return _quoted(np.tile(listed, 2), np.repeat(sign, len(listed)), value, spread)


def _quoted(strike: Floats, sign: Floats, value: Floats, spread: float) -> Quotes:
    """`spread` scales the half-spread and the tick alike. At zero, bid and ask are the value itself."""
    if spread == 0:
        return Quotes(strike, sign, value, value)
    half_spread = spread * (0.03 + 0.003 * value)
    tick = spread * np.where(value < 3, 0.05, 0.10)
    bid = np.floor(np.maximum(value - half_spread, 0.0) / tick) * tick
    return Quotes(strike, sign, bid, np.ceil((value + half_spread) / tick) * tick)


def index_bars(days: Days, random: np.random.Generator) -> Bars:
    vol = days.world.realised_share * np.concatenate([days.month_vol[:1], days.month_vol[:-1]])
    return bridged_bars(days.spot, vol, random)


def bridged_bars(close: Floats, vol: Floats, random: np.random.Generator) -> Bars:
    """Each day as a Brownian bridge between two closes, of which the first part passes overnight."""
    previous = np.concatenate([close[:1], close[:-1]])
    clock = np.linspace(_OVERNIGHT_SHARE, 1, _MINUTES)
    shocks = random.standard_normal((len(vol), _MINUTES)) * np.sqrt(np.diff(clock, prepend=0.0) * DAY)
    walk = vol[:, None] * np.cumsum(shocks, axis=1)
    bridge = walk + clock * (np.log(close / previous) - walk[:, -1])[:, None]
    path = previous[:, None] * np.exp(bridge)
    path[:, -1] = close
    return Bars(previous, path[:, 0], path.max(axis=1), path.min(axis=1), close)
