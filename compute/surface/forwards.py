"""Forwards, discounts and spot for a whole chain.

Each expiry gives a noisy reading. Kriging across expiries leaves the sharp readings as they are, steadies
the vague ones, fills the gaps, and carries the forwards back to the spot that they imply.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from compute.arrays import Floats
from compute.dividends import NO_DIVIDENDS, Dividends
from compute.surface.chain import CalibrationError, Chain
from compute.surface.market import Curve
from compute.surface.parity import Estimate, Parity
from compute.surface.unpaired import FEWEST_QUOTES, SmileReading, smile_readings

Reading: TypeAlias = Parity | SmileReading | None
Covariance: TypeAlias = Callable[[Floats, Floats], Floats]

# Standard deviations, before any option is seen, of:
RATE_LEVEL = 0.05  # the level of rates,
RATE_BASIS = 0.004  # or their distance from a supplied curve,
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
    """`curve` has a node at each maturity of the chain, and `sources` says where its forward came from.

    `doubts` is the standard error of each ln(forward) that parity does not fix, and otherwise zero.
    """

    spot: float
    curve: Curve
    sources: tuple[str, ...]
    spot_is_implied: bool
    rate_is_assumed: bool
    doubts: Floats

    def forward(self, maturity: Floats) -> Floats:
        return self.spot * self.curve.growth(maturity)

    def from_spot(self, spot: float) -> "Forwards":
        """The same forwards, reached from another spot."""
        carries = self.curve.carries + np.log(self.spot / spot) / self.curve.maturities
        return replace(self, spot=spot, curve=replace(self.curve, carries=carries))


def estimate_forwards(
    quotes: Chain,
    spot: float | None,
    rates: Curve | None,
    rates_are_exact: bool = False,
    declared: Dividends = NO_DIVIDENDS,
) -> Forwards:
    """From usable quotes, the file's `spot` and the supplied `rates`, either of which may be missing."""
    maturities = np.unique(quotes.maturity)
    supplied = -np.log((rates or Curve.flat()).discount(maturities)) / maturities
    readings: list[Reading] = [Parity.from_pairs(quotes.take(quotes.maturity == each)) for each in maturities]
    sources = ["parity" if reading else "curve" for reading in readings]
    level_doubt = 0.0 if rates_are_exact else RATE_LEVEL if rates is None else RATE_BASIS
    rate, rate_error = _zero_rates(maturities, readings, supplied, level_doubt)

    # Up to the last expiry with pairs the curve bridges any gap. Beyond it, smiles are the better witness.
    bid = quotes.take(quotes.bid > 0)
    unpaired = np.flatnonzero(
        (maturities > maturities[np.array(sources) == "parity"].max(initial=0.0))
        & (np.sum(bid.maturity == maturities[:, None], axis=1) >= FEWEST_QUOTES)
    )
    doubts = np.zeros(len(maturities))
    if unpaired.size:
        chosen = bid.take(np.isin(bid.maturity, maturities[unpaired]))
        for index, reading in zip(
            unpaired, smile_readings(chosen, spot, rate[unpaired], rate_error, declared), strict=True
        ):
            readings[index], sources[index] = reading, "smile"
            doubts[index] = reading.level.error / reading.level.value
        rate, rate_error = _zero_rates(maturities, readings, supplied, level_doubt)

    level, implied, log_forwards = _log_forwards(maturities, readings, rate, spot, declared)
    curve = Curve(maturities, (log_forwards - np.log(level)) / maturities, rate, declared)
    read = np.array(sources) != "curve"
    doubts = np.interp(maturities, maturities[read], doubts[read])
    return Forwards(level, curve, tuple(sources), implied, rate_error > _VAGUE_RATE, doubts)


def _zero_rates(
    maturities: Floats, readings: list[Reading], supplied: Floats, level_doubt: float
) -> tuple[Floats, float]:
    """The rate at each maturity, and the least error among them."""
    if not level_doubt:
        return supplied, 0.0
    discount, error = _unpack([each.discount() if each else None for each in readings])
    seen = np.isfinite(discount)
    excess = (-np.log(discount) / maturities - supplied)[seen]
    error = (_SLOPE_DOUBT * error / discount / maturities)[seen]

    def covariance(first: Floats, second: Floats) -> Floats:
        return level_doubt**2 + _RATE_SHAPE**2 * np.exp(-((np.sqrt(first) - np.sqrt(second)) ** 2))

    widened = error
    for _ in range(4):  # an expiry far from the curve loses its weight
        fitted, doubt = _krige(covariance, maturities[seen], excess, widened, maturities)
        widened = np.hypot(np.hypot(error, 1e-4), excess - fitted[seen])
    return supplied + fitted, float(doubt.min())


def _log_forwards(
    maturities: Floats, readings: list[Reading], rate: Floats, spot: float | None, declared: Dividends
) -> tuple[float, bool, Floats]:
    """The spot to use, whether it is the implied one, and ln F but for the declared dividends."""
    discounts = np.exp(-rate * maturities)
    forward, error = _unpack([p.forward(d) if p else None for p, d in zip(readings, discounts, strict=True)])
    seen = forward > 0
    if not seen.any():
        raise CalibrationError("no expiry has the calls and puts, or enough strikes, to give a forward")
    anchor = np.log(forward[seen][0])
    times, errors = maturities[seen], (error / forward)[seen]
    prepaid = np.log((forward * discounts)[seen]) + declared.dropped(times) - anchor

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
