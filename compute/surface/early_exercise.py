"""American quotes made European.

The premium depends on the vol, the forwards and the dates of dividends. All three are read from prices
without the premium, so they are solved together by iteration.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats
from compute.pricing.american import early_exercise_premium
from compute.surface.chain import Chain
from compute.surface.forwards import Forwards, estimate_forwards
from compute.surface.market import Curve
from compute.surface.targets import Targets

_TREE_STEPS = 200
_PREMIUM_DOUBT = 0.5
_HELD_ROUNDS, _MAX_ROUNDS = 6, 30
_TOLERANCE = 2e-6  # of spot, on the average change of a premium

# A payout of more than this share of spot between two expiries may be one dividend. It is tried at these
# shares of the way, and on the last day.
_LEAST_DIVIDEND = 0.001
_EX_DATES = np.array([0.05, 0.25, 0.45, 0.6, 0.72, 0.82, 0.9])
_DAY = 1 / 365
_SIZES = np.linspace(0.0, 4.0, 401)  # tried, as multiples of the payout so far
_FAVOUR_EVEN = 0.7  # a date must leave less than this share of the disparity that an even payout does
_FEWEST_PAIRS, _MOST_PAIRS = 5, 30
# A call is deep in the money when its put is worth less than this share of it.
_DEEP, _FEWEST_DEEP = 0.01, 3
_SAME_SPOT = 0.003


@dataclass(frozen=True, eq=False)
class Exercise:
    """The underlying's expected path.

    What it pays out in each period of the curve falls on that period's `ex_dates` entry, or evenly if NaN.
    """

    forwards: Forwards
    ex_dates: Floats
    settled: bool = True  # whether the iteration that found them converged

    def premiums(self, quotes: Chain, vols: Floats) -> Floats:
        """Each quote's early-exercise premium at the given vol; zero if it is European or has no vol."""
        premium = np.zeros(len(vols))
        wanted = quotes.american & (vols > 0)
        for maturity in np.unique(quotes.maturity[wanted]):
            chosen = wanted & (quotes.maturity == maturity)
            times = np.linspace(0.0, maturity, _TREE_STEPS + 1)
            premium[chosen] = early_exercise_premium(
                self._path(times),
                self.forwards.curve.discount(times),
                quotes.strike[chosen],
                vols[chosen] * np.sqrt(maturity),
                quotes.sign[chosen],
            )
        return premium

    def dated(self, quotes: Chain, vols: Floats) -> Exercise:
        """With each dividend on the date and at the size that best restores put-call parity at the expiry after it."""
        best, edges = self, np.append(0.0, self.forwards.curve.maturities)
        for period in np.flatnonzero(self._payouts() > _LEAST_DIVIDEND).tolist():
            start, end = edges[period : period + 2]
            calls, puts = quotes.pairs()
            pairs = np.column_stack([calls, puts])[quotes.maturity[calls] == end]
            if len(pairs) < _FEWEST_PAIRS:
                continue
            pairs = pairs[:: 1 + len(pairs) // _MOST_PAIRS].ravel()
            dates = [np.nan, *(start + _EX_DATES * (end - start)), max(end - _DAY, (start + end) / 2)]
            is_period = np.arange(len(self.ex_dates)) == period
            trials = [replace(best, ex_dates=np.where(is_period, date, best.ex_dates)) for date in dates]
            disparities, sizes = np.array(
                [t._best_size(period, quotes.take(pairs), vols[pairs]) for t in trials]
            ).T
            disparities[0] *= _FAVOUR_EVEN
            winner = int(np.argmin(disparities))
            best = trials[winner]._resized(period, sizes[winner]) if winner else trials[0]
        return best

    def _best_size(self, period: int, pairs: Chain, vols: Floats) -> tuple[float, float]:
        """How near parity `pairs`, each a call and then a put, can come, and at what multiple of the payout."""

        def misses(trial: Exercise) -> Floats:
            european, forwards = pairs.mid - trial.premiums(pairs, vols), trial.forwards
            parity = forwards.curve.discount(pairs.maturity) * (
                forwards.forward(pairs.maturity) - pairs.strike
            )
            return (european[::2] - european[1::2] - parity[::2]) / (pairs.error[::2] + pairs.error[1::2])

        miss = misses(self)
        slope = (misses(self._resized(period, 1.25)) - miss) / 0.25
        disparities = np.abs(miss + (_SIZES[:, None] - 1) * slope).sum(axis=1)
        return disparities.min(), _SIZES[np.argmin(disparities)]

    def _resized(self, period: int, multiple: float) -> Exercise:
        curve = self.forwards.curve
        carries = curve.carries.copy()
        carries[period] -= (multiple - 1) * self._payouts()[period] / curve.maturities[period]
        return replace(self, forwards=replace(self.forwards, curve=replace(curve, carries=carries)))

    def _payouts(self) -> Floats:
        curve = self.forwards.curve
        return np.diff((curve.rates - curve.carries) * curve.maturities, prepend=0.0)

    def _path(self, times: Floats) -> Floats:
        edges = np.append(0.0, self.forwards.curve.maturities)
        paid_evenly = np.clip((times[:, None] - edges[:-1]) / np.diff(edges), 0.0, 1.0)
        paid = np.where(np.isnan(self.ex_dates), paid_evenly, times[:, None] > self.ex_dates)
        return self.forwards.forward(times) * np.exp((paid_evenly - paid) @ self._payouts())


def european_quotes(quotes: Chain, spot: float | None, rates: Curve | None) -> tuple[Chain, Exercise]:
    """Usable quotes less any early-exercise premium, and the forwards and dividends that they imply."""
    forwards = estimate_forwards(quotes, spot, rates)
    european, exercise = quotes, Exercise(forwards, np.full(len(forwards.sources), np.nan))
    if not quotes.american.any():
        return european, exercise

    # Premiums tilt parity towards a negative rate, which would in turn explain them away. So the rate is
    # held until the dividends have been found.
    held = rates or replace(forwards.curve, rates=np.maximum(forwards.curve.rates, 0.0))
    removed = np.zeros(len(quotes.strike))
    for turn in range(_MAX_ROUNDS):
        holding = turn < _HELD_ROUNDS
        # An option that is exercised at once agrees with any forward, so a premium counts against its quote.
        doubt = np.minimum(_PREMIUM_DOUBT * removed, european.bid / 2)
        doubted = replace(
            european,
            bid=european.bid - doubt,
            ask=european.ask + doubt,
            american=np.zeros_like(quotes.american),
        )
        # Without parity nothing checks a premium, and a larger one would always justify itself.
        if "parity" in forwards.sources:
            forwards = estimate_forwards(doubted, spot, held if holding else rates, rates_are_exact=holding)
        forwards = _with_exercise_spot(forwards, quotes, spot)
        vols = _smile_vols(european, forwards)
        exercise = replace(exercise, forwards=forwards).dated(quotes, vols)
        before, removed = removed, exercise.premiums(quotes, vols)
        european = replace(quotes, bid=np.maximum(quotes.bid - removed, 0.0), ask=quotes.ask - removed)
        if not holding and np.mean(np.abs(removed - before)) < _TOLERANCE * forwards.spot:
            return european, exercise
    return european, replace(exercise, settled=False)


def _with_exercise_spot(forwards: Forwards, quotes: Chain, file_spot: float | None) -> Forwards:
    """Forwards cannot see a dividend before the first expiry, but deep calls can: they are exercised to get it."""
    first = quotes.take((quotes.maturity == quotes.maturity.min()) & quotes.american)
    calls, puts = (first.take(side) for side in first.pairs())
    deep = puts.mid < _DEEP * calls.mid
    if not forwards.spot_is_implied or np.count_nonzero(deep) < _FEWEST_DEEP:
        return forwards
    curve = forwards.curve
    spot = float(np.median((calls.mid - puts.mid + calls.strike * curve.discount(calls.maturity))[deep]))
    if file_spot and abs(spot / file_spot - 1) < _SAME_SPOT:
        spot = file_spot
    carries = curve.carries + np.log(forwards.spot / spot) / curve.maturities
    return replace(
        forwards, spot=spot, curve=replace(curve, carries=carries), spot_is_implied=spot != file_spot
    )


def _smile_vols(quotes: Chain, forwards: Forwards) -> Floats:
    """A vol for every quote, read from its expiry's out-of-the-money options where it has any."""
    forward = forwards.forward(quotes.maturity)
    targets = Targets.from_chain(quotes, forward, forwards.curve.discount(quotes.maturity))
    readable = (targets.bid > 0) & (targets.vol > 0)
    outside = readable & (quotes.sign * (quotes.strike - forward) >= 0)
    vols = np.full(len(forward), np.nan)
    for maturity in np.unique(quotes.maturity[readable]):
        expiry = quotes.maturity == maturity
        known = np.flatnonzero(expiry & (outside if np.any(expiry & outside) else readable))
        known = known[np.argsort(quotes.strike[known], kind="stable")]
        vols[expiry] = np.interp(quotes.strike[expiry], quotes.strike[known], targets.vol[known])
    return vols
