"""Forwards, discounts and spot for a whole chain.

Each expiry gives a noisy reading. Kriging across expiries leaves the sharp readings as they are, steadies
the vague ones, fills the gaps, and carries the forwards back to the spot that they imply.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from compute.arrays import Floats
from compute.surface.chain import CalibrationError, Chain
from compute.surface.market import Curve
from compute.surface.parity import Estimate, Parity

Covariance: TypeAlias = Callable[[Floats, Floats], Floats]

# Standard deviations, before any option is seen, of:
_RATE_LEVEL = 0.05  # the level of rates,
_RATE_BASIS = 0.004  # or their distance from a supplied curve,
_RATE_SHAPE = 0.004  # and their shape over a year or two;
_CARRY = 0.05  # the forwards' growth rate,
_DIVIDENDS = 0.01  # the lumps in it, per square root of a year;
_SPOT = 0.001  # and the gap between a good spot and the options' own.
# Neighbouring mids err together, so a slope across strikes is less sure than its regression says.
_SLOPE_DOUBT = 3.0
# A rate known less well than this is reported as assumed.
_VAGUE_RATE = 0.02


@dataclass(frozen=True, eq=False)
class Forwards:
    """`curve` has a node at each maturity of the chain, and `sources` says where its forward came from."""

    spot: float
    curve: Curve
    sources: tuple[str, ...]
    spot_is_implied: bool
    rate_is_assumed: bool

    def forward(self, maturity: Floats) -> Floats:
        return self.spot * self.curve.growth(maturity)


def estimate_forwards(quotes: Chain, spot: float | None, rates: Curve | None) -> Forwards:
    """From usable quotes, the file's `spot` and the supplied `rates`, either of which may be missing."""
    maturities = np.unique(quotes.maturity)
    supplied = -np.log((rates or Curve.flat()).discount(maturities)) / maturities
    expiries = [quotes.take(quotes.maturity == maturity) for maturity in maturities]
    parities = [Parity.from_pairs(expiry) for expiry in expiries]
    sources = ["parity" if parity else "curve" for parity in parities]
    rate, _ = _zero_rates(maturities, parities, supplied, rates is not None)

    # Up to the last expiry with pairs the curve bridges any gap. Beyond it, a smile is the better witness.
    for index in reversed(range(len(maturities))):
        if sources[index] == "parity":
            break
        discount = float(np.exp(-rate[index] * maturities[index]))
        guess = _forward_guess(expiries[index], spot, discount)
        parities[index] = Parity.from_smile(expiries[index], guess, discount)
        sources[index] = "smile" if parities[index] else "curve"

    rate, rate_error = _zero_rates(maturities, parities, supplied, rates is not None)
    level, implied, log_forwards = _log_forwards(maturities, parities, rate, spot)
    curve = Curve(maturities, (log_forwards - np.log(level)) / maturities, rate)
    return Forwards(level, curve, tuple(sources), implied, rate_error > _VAGUE_RATE)


def _forward_guess(quotes: Chain, spot: float | None, discount: float) -> Estimate:
    maturity = float(quotes.maturity[0])
    if spot is not None:
        return Estimate(spot / discount, 0.005 + _CARRY * maturity)
    # A call is worth at least F - K and a put K - F, which the deepest options come close to.
    deepest = np.argmax(quotes.mid)
    return Estimate(float(abs(quotes.strike + quotes.sign * quotes.mid / discount)[deepest]), 0.2)


def _zero_rates(
    maturities: Floats, parities: list[Parity | None], supplied: Floats, is_supplied: bool
) -> tuple[Floats, float]:
    """The rate at each maturity, and the least error among them."""
    discount, error = _unpack([parity.discount() if parity else None for parity in parities])
    seen = np.isfinite(discount)
    excess = (-np.log(discount) / maturities - supplied)[seen]
    error = (_SLOPE_DOUBT * error / discount / maturities)[seen]
    level = _RATE_BASIS if is_supplied else _RATE_LEVEL

    def covariance(first: Floats, second: Floats) -> Floats:
        return level**2 + _RATE_SHAPE**2 * np.exp(-((np.sqrt(first) - np.sqrt(second)) ** 2))

    widened = error
    for _ in range(4):  # an expiry far from the curve loses its weight
        fitted, doubt = _krige(covariance, maturities[seen], excess, widened, maturities)
        widened = np.hypot(np.hypot(error, 1e-4), excess - fitted[seen])
    return supplied + fitted, float(doubt.min())


def _log_forwards(
    maturities: Floats, parities: list[Parity | None], rate: Floats, spot: float | None
) -> tuple[float, bool, Floats]:
    """The spot to use, whether it is the implied one, and ln F at each maturity."""
    discounts = np.exp(-rate * maturities)
    forward, error = _unpack([p.forward(d) if p else None for p, d in zip(parities, discounts, strict=True)])
    seen = forward > 0
    if not seen.any():
        raise CalibrationError("no expiry has the calls and puts, or enough strikes, to give a forward")
    anchor = np.log(forward[seen][0])
    times, errors = maturities[seen], (error / forward)[seen]
    prepaid = np.log((forward * discounts)[seen]) - anchor

    def covariance(first: Floats, second: Floats) -> Floats:
        return 0.1**2 + _CARRY**2 * first * second + _DIVIDENDS**2 * np.minimum(first, second)

    (origin,), (doubt,) = _krige(covariance, times, prepaid, errors, np.zeros(1))
    gap = np.log(spot) - anchor if spot else np.inf
    # The first expiry alone must not condemn the spot, as it may itself be at fault.
    (second_origin,), (second_doubt,) = _krige(covariance, times[1:], prepaid[1:], errors[1:], np.zeros(1))
    implied = abs(gap - origin) > 3 * (_SPOT + doubt)
    implied = bool(implied and (len(times) == 1 or abs(gap - second_origin) > 3 * (_SPOT + second_doubt)))
    if not implied:
        times, prepaid, errors = np.append(times, 0.0), np.append(prepaid, gap), np.append(errors, _SPOT)
    fitted, _ = _krige(covariance, times, prepaid, errors, maturities)
    level = spot if spot and not implied else float(np.exp(anchor + origin))
    return level, implied, anchor + fitted + rate * maturities


def _unpack(estimates: list[Estimate | None]) -> Floats:
    return np.array([(each.value, each.error) if each else (np.nan, np.nan) for each in estimates]).T


def _krige(
    covariance: Covariance, times: Floats, values: Floats, errors: Floats, at: Floats
) -> tuple[Floats, Floats]:
    """Mean and standard deviation at `at` of a centred Gaussian process seen with `errors`."""
    across = covariance(times[:, None], at)
    weights = np.linalg.solve(covariance(times[:, None], times) + np.diag(errors**2), across)
    return values @ weights, np.sqrt(np.maximum(covariance(at, at) - np.sum(weights * across, axis=0), 0.0))
