"""Forwards where no strike is quoted as both call and put, as in a file of calls alone.

One expiry's smile can make up for almost any forward, so all expiries are fitted together: a spot, a rate
and a dividend yield that they share, and for each a small departure from those and an SSVI smile.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from compute.arrays import Floats
from compute.pricing import black
from compute.surface.chain import Chain
from compute.surface.parity import Estimate
from compute.surface.ssvi import total_variance

FEWEST_QUOTES = 6

# Standard deviations, before the quotes are seen, of:
_SPOT, _GUESSED_SPOT = 0.01, 0.2  # ln(spot), from the file or from the deepest option;
_YIELD = 0.02  # the dividend yield;
_DEPARTURE = 0.002  # ln(forward), per square root of a year;
_SMILE = 0.7  # and the logarithm of each SSVI parameter.
_WINGS = np.array([0.7, 0.2])  # a typical left and right slope, over vol sqrt(T)
_MISFIT = 0.03  # of a time value, as SSVI is stiff
_SHARED, _OWN = 3, 4
_BUMP = 1e-6


@dataclass(frozen=True)
class SmileReading:
    """Answers as `Parity` does, for one expiry."""

    level: Estimate
    factor: Estimate

    def discount(self) -> Estimate:
        return self.factor

    def forward(self, discount: float) -> Estimate:
        return self.level


def smile_readings(quotes: Chain, spot: float | None, rates: Floats, rate_doubt: float) -> list[SmileReading]:
    """One reading for each maturity of `quotes`, which all have bids. `rates` are a guess at each."""
    maturities, expiry = np.unique(quotes.maturity, return_inverse=True)
    level = spot or _spot_bound(quotes.take(expiry == 0))
    deviations = np.array([_rough_deviation(quotes.take(expiry == i), level) for i in range(len(maturities))])
    own_scales = np.column_stack([_DEPARTURE * np.sqrt(maturities), np.full((len(maturities), 3), _SMILE)])
    scales = np.append([_SPOT if spot else _GUESSED_SPOT, rate_doubt, _YIELD], own_scales)

    def market(unknowns: Floats) -> tuple[Floats, Floats]:
        """Unknowns are in standard deviations from the guess."""
        (shift, rate, dividend), own = np.split(unknowns * scales, [_SHARED])
        growth = (rates + rate - dividend) * maturities + shift + own[::_OWN]
        return level * np.exp(growth), np.exp(-(rates + rate) * maturities)

    def misses(unknowns: Floats) -> Floats:
        forward, discount = (each[expiry] for each in market(unknowns))
        size, left, right = np.exp(_SMILE * unknowns[_SHARED:].reshape(-1, _OWN)[expiry, 1:].T)
        deviation = size * deviations[expiry]
        slopes = deviation * _WINGS[:, None] * [left, right]
        variance = total_variance(deviation**2, slopes[0], slopes[1], np.log(quotes.strike / forward))
        value = black.price(forward, quotes.strike, 1.0, np.sqrt(variance), quotes.sign)
        return (discount * value - quotes.mid) / allowed

    def residuals(unknowns: Floats, patience: float) -> Floats:
        miss = misses(unknowns)
        return np.append(np.sign(miss) * patience * np.sqrt(np.log1p((miss / patience) ** 2)), unknowns)

    def jacobian(unknowns: Floats, patience: float) -> Floats:
        """Expiries do not touch each other, so one bump serves the same unknown of them all."""
        base, position = residuals(unknowns, patience), np.arange(len(unknowns))
        kind = np.where(position < _SHARED, position, _SHARED + (position - _SHARED) % _OWN)
        slopes = np.array(
            [residuals(unknowns + _BUMP * (kind == each), patience) - base for each in range(_SHARED + _OWN)]
        )
        touches = (position < _SHARED) | ((position - _SHARED) // _OWN == expiry[:, None])
        return np.vstack([slopes[kind, : len(expiry)].T * touches / _BUMP, np.eye(len(unknowns))])

    typical = black.price(level, quotes.strike, 1.0, deviations[expiry], np.sign(quotes.strike - level))
    allowed = quotes.error + _MISFIT * np.minimum(typical, quotes.mid)
    unknowns = np.zeros(len(scales))
    # Cauchy's loss, at first forgiving: such files are full of stale quotes.
    for patience in (10.0, 1.0):
        fit = least_squares(
            residuals, unknowns, jacobian, bounds=(-8, 8), ftol=1e-4, max_nfev=30, args=(patience,)
        )
        unknowns = fit.x

    spread = np.linalg.inv(np.linalg.cholesky(fit.jac.T @ fit.jac)) * scales
    growth = spread[:, :1] + (spread[:, 1:2] - spread[:, 2:3]) * maturities + spread[:, _SHARED::_OWN]
    forward_errors, rate_error = np.linalg.norm(growth, axis=0), np.linalg.norm(spread[:, 1])
    return [
        SmileReading(Estimate(forward, forward * error), Estimate(discount, discount * rate_error * maturity))
        for forward, discount, error, maturity in zip(
            *market(unknowns), forward_errors, maturities, strict=True
        )
    ]


def _spot_bound(quotes: Chain) -> float:
    """A call is worth at least F - K and a put K - F, which the dearest options come close to."""
    dearest = np.argsort(-quotes.mid, kind="stable")[:3]
    return float(np.median(np.abs(quotes.strike + quotes.sign * quotes.mid)[dearest]))


def _rough_deviation(quotes: Chain, level: float) -> float:
    """vol sqrt(T), from the time value of the options nearest the money."""
    nearest = quotes.take(np.argsort(np.abs(quotes.strike - level), kind="stable")[:5])
    at_the_money = nearest.mid + nearest.sign * (nearest.strike - level) / 2
    return float(np.clip(2.5 * np.median(at_the_money) / level, 0.002, 2.0))
