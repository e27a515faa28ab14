"""Forwards where no strike is quoted as both call and put, as in a file of calls alone.

A smile can make up for almost any forward, so it is given the freedom to, and then says little about it. What
does fix a forward is an option so deep in the money that it has hardly any time value, or a call and a put
at neighbouring strikes. Without those it follows from a plausible carry, and its error says as much.

All expiries are fitted together: a spot, a rate and a yield beyond the declared dividends, which they share, and
for each a small departure from those and a smile.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Ints
from compute.dividends import Dividends
from compute.pricing import black
from compute.surface.chain import Chain
from compute.surface.parity import Estimate
from compute.surface.rough_exercise import hidden_growth, hides_dividends, rough_premiums

FEWEST_QUOTES = 6
_MOST_QUOTES = 60  # of an expiry; neighbouring mids err together, so more would say no more

# Standard deviations, before the quotes are seen, of:
_SPOT, _GUESSED_SPOT = 0.002, 0.2  # ln(spot), from the file or from the deepest option;
_YIELD = 0.02  # the dividend yield;
_DEPARTURE = 0.003  # ln(forward), per square root of a year;
_LEVEL, _TILT, _WINGS = 0.7, 0.4, 0.3  # the broad shape of ln(vol) in the angle asinh(ln(K/F) / deviation);
_BUMP, _BUMP_GAP = 0.1, 0.7  # and bumps in it, this far apart.
_BUMPS = _BUMP_GAP * np.arange(-5, 6)
_TYPICAL_TILT, _TYPICAL_WINGS = -0.2, 0.25
_LOWEST_RATE = -0.002  # unless a lower one is supplied
_MID_ERROR, _MISFIT = 0.5, 0.005  # of a half-spread, and of a vol

# Cauchy's loss sets stale quotes aside. At first it forgives this much carry, and half as much each step.
_FORGIVEN_CARRY = 0.03
_SMILE_STEPS, _MAX_STEPS, _LONGEST_STEP, _TOLERANCE = 4, 30, 0.4, 1e-5
_SHARED = 3


@dataclass(frozen=True)
class SmileReading:
    """Answers as `Parity` does, for one expiry."""

    level: Estimate
    factor: Estimate

    def discount(self) -> Estimate:
        return self.factor

    def forward(self, discount: float) -> Estimate:
        return self.level


def smile_readings(
    quotes: Chain, spot: float | None, rates: Floats, rate_doubt: float, declared: Dividends
) -> list[SmileReading]:
    """One reading for each maturity of `quotes`, which all have bids. `rates` are a guess at each."""
    _, expiry = np.unique(quotes.maturity, return_inverse=True)
    level = spot or _spot_bound(quotes.take(expiry == 0))
    model = _JointFit(
        quotes,
        expiry,
        level,
        rates,
        declared,
        np.array([_SPOT if spot else _GUESSED_SPOT, rate_doubt, 0.0 if hides_dividends(quotes) else _YIELD]),
    )
    market, covariance = model.solve()
    growth_errors, rate_errors = (
        np.sqrt(np.sum(each @ covariance * each, axis=1)) for each in model.loadings
    )
    growth_errors = np.hypot(growth_errors, hidden_growth(quotes, rates, rate_doubt, _YIELD, declared))
    return [
        SmileReading(Estimate(forward, forward * error), Estimate(discount, discount * rate_error))
        for forward, discount, error, rate_error in zip(
            *model.curves(market), growth_errors, rate_errors, strict=True
        )
    ]


class _JointFit:
    """Arrays have a row for each expiry. Unknowns are in standard deviations from their guesses.

    Those of the `market` are ln(spot), the rate, the yield and each expiry's departure.
    """

    def __init__(
        self, quotes: Chain, expiry: Ints, level: float, rates: Floats, declared: Dividends, doubts: Floats
    ) -> None:
        chosen = np.array([_thinned(quotes, np.flatnonzero(expiry == each)) for each in range(len(rates))])
        self._counted = np.diff(chosen, prepend=-1) != 0
        self._quotes, self._level, self._rates = quotes.take(chosen), level, rates
        self._rate_doubt, self._declared = doubts[1], declared
        self._maturities = times = self._quotes.maturity[:, 0]
        deviations = np.array(
            [[_rough_deviation(quotes.take(expiry == i), level)] for i in range(len(rates))]
        )
        angle = np.arcsinh(np.log(self._quotes.strike / level) / deviations)[..., None]
        wings, bumps = np.hypot(1.0, angle) - 1, np.exp(-(((angle - _BUMPS) / _BUMP_GAP) ** 2) / 2)
        self._typical = deviations * np.exp(_TYPICAL_TILT * angle + _TYPICAL_WINGS * wings)[..., 0]
        self._shapes = np.concatenate(
            [_LEVEL + 0 * angle, _TILT * angle, _WINGS * wings, _BUMP * bumps], axis=2
        )
        growth = np.column_stack([np.ones_like(times), times, -times]) * doubts
        own = np.diag(_DEPARTURE * np.sqrt(times))
        # How ln(forward) and ln(discount) move with the unknowns.
        self.loadings = np.hstack([growth, own]), np.hstack([growth * [0, -1, 0], 0 * own])

    def curves(self, market: Floats) -> tuple[Floats, Floats]:
        accrued = self._rates * self._maturities
        growth = accrued - self._declared.dropped(self._maturities) + self.loadings[0] @ market
        return self._level * np.exp(growth), np.exp(self.loadings[1] @ market - accrued)

    def solve(self) -> tuple[Floats, Floats]:
        """The market's unknowns and their covariance, by Gauss-Newton steps with the smiles eliminated."""
        count, _, size = self._shapes.shape
        market, smiles, loadings = (
            np.zeros(_SHARED + count),
            np.zeros((count, size, 1)),
            np.stack(self.loadings, 1),
        )
        for turn in range(_MAX_STEPS):
            miss, by_curves, by_smile = self._linearised(market, smiles, 0.5 ** max(turn - _SMILE_STEPS, 0))
            across = by_smile.swapaxes(1, 2)
            pulls = np.concatenate([across @ by_curves, across @ miss + smiles], axis=2)
            absorbed = np.linalg.solve(across @ by_smile + np.eye(size), pulls)
            left = by_curves.swapaxes(1, 2) @ np.concatenate([by_curves, miss], axis=2)
            left -= pulls[..., :2].swapaxes(1, 2) @ absorbed
            prior = np.append(1 / (1 + market[0] ** 2 / 9), np.ones(len(market) - 1))  # a spot may be stale
            stacked = loadings.reshape(-1, len(market)).T
            curvature = stacked @ (left[..., :2] @ loadings).reshape(-1, len(market)) + np.diag(prior)
            step = self._step(market, curvature, stacked @ left[..., 2].ravel() + prior * market)
            step *= turn >= _SMILE_STEPS
            change = -absorbed[..., 2:] - absorbed[..., :2] @ (loadings @ step)[..., None]
            reach = np.abs(self._shapes @ change).max(axis=1, keepdims=True)
            market, smiles = market + step, smiles + change * _LONGEST_STEP / np.maximum(reach, _LONGEST_STEP)
            if turn > 3 * _SMILE_STEPS and np.abs(self.loadings[0] @ step).max() < _TOLERANCE:
                break
        return market, np.linalg.inv(curvature)

    def _step(self, market: Floats, curvature: Floats, slope: Floats) -> Floats:
        """Newton's, held where it would take the rate below any that is plausible."""
        step, by_rate = np.linalg.solve(curvature, np.column_stack([-slope, np.eye(len(market))[1]])).T
        guess, doubt = self._rates.min(), self._rate_doubt
        short = min(guess, _LOWEST_RATE) - guess - doubt * (market[1] + step[1])
        return step + by_rate * short / (doubt * by_rate[1]) if short > 0 else step

    def _linearised(self, market: Floats, smiles: Floats, forgiven: float) -> tuple[Floats, Floats, Floats]:
        """The weighted misses, and their derivatives by ln(forward) and ln(discount), and by the smile."""
        quotes, (forward, discount) = self._quotes, (each[:, None] for each in self.curves(market))
        deviation = self._typical * np.exp((self._shapes @ smiles)[..., 0])
        terms = forward, quotes.strike, 1.0, deviation
        price, vega = discount * black.price(*terms, quotes.sign), discount * black.vega(*terms) * deviation
        delta = discount * forward * black.delta(*terms, quotes.sign)
        slack = forgiven * (0.3 * vega + _FORGIVEN_CARRY * quotes.maturity * np.abs(delta))
        premium, premium_slopes = rough_premiums(
            quotes, forward, discount, delta / forward, self._rates[:, None], self._declared
        )
        miss = price + premium - quotes.mid
        weight = (self._counted / np.hypot(_MID_ERROR * quotes.error + _MISFIT * vega + slack, miss))[
            ..., None
        ]
        return (
            miss[..., None] * weight,
            (np.stack([delta, price], axis=2) + premium_slopes) * weight,
            vega[..., None] * self._shapes * weight,
        )


def _thinned(quotes: Chain, expiry: Ints) -> Ints:
    """As many places for every expiry, evenly through its strikes; one with few strikes has repeats."""
    by_strike = expiry[np.argsort(quotes.strike[expiry], kind="stable")]
    return by_strike[np.linspace(0, len(expiry) - 1, _MOST_QUOTES).round().astype(np.int64)]


def _spot_bound(quotes: Chain) -> float:
    """A call is worth at least F - K and a put K - F, which the dearest options come close to."""
    dearest = np.argsort(-quotes.mid, kind="stable")[:3]
    return float(np.median(np.abs(quotes.strike + quotes.sign * quotes.mid)[dearest]))


def _rough_deviation(quotes: Chain, level: float) -> float:
    """vol sqrt(T), from the time value of the options nearest the money."""
    nearest = quotes.take(np.argsort(np.abs(quotes.strike - level), kind="stable")[:5])
    at_the_money = nearest.mid + nearest.sign * (nearest.strike - level) / 2
    return float(np.clip(2.5 * np.median(at_the_money) / level, 0.002, 2.0))
