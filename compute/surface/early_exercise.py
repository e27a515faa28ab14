"""American quotes made European.

The premium depends on the vol, the forwards and the dates of dividends. All three are read from prices
without the premium, so they are solved together by iteration.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from compute.arrays import Floats, Ints
from compute.dividends import NO_DIVIDENDS, Dividends
from compute.pricing import black
from compute.surface.chain import Chain
from compute.surface.ex_dates import nearer_parity, with_ex_dates
from compute.surface.exercise import Exercise
from compute.surface.forwards import RATE_BASIS, RATE_LEVEL, Forwards, estimate_forwards
from compute.surface.market import Curve
from compute.surface.targets import Targets
from compute.time import VarianceClock

_PREMIUM_DOUBT = 0.5
_DATING_ROUNDS, _HELD_ROUNDS, _MAX_ROUNDS = (0, 2, 4, 7), 6, 30
_TOLERANCE = 2e-6  # of spot, on the average change of a premium

_FIRST_RATE = 0.03  # a guess that is too high mends itself, while one too low hides small dividends
_FEWEST_PAIRS, _MOST_PAIRS = 5, 16
# A call is deep in the money when its put is worth less than this share of it.
_DEEP, _FEWEST_DEEP = 0.01, 3
_SAME_SPOT = 0.003
_LEAST_PACE = 0.1  # of a period's variance, against the average up to its end


def european_quotes(
    quotes: Chain,
    spot: float | None,
    rates: Curve | None,
    declared: Dividends = NO_DIVIDENDS,
    clock: VarianceClock | None = None,
) -> tuple[Chain, Exercise]:
    """Usable quotes less any early-exercise premium, and the forwards and dividends that they imply."""
    forwards, clock = estimate_forwards(quotes, spot, rates, declared=declared), clock or VarianceClock.even()
    european, exercise = quotes, Exercise.of(forwards, clock)
    if not quotes.american.any():
        return european, exercise

    # Premiums tilt parity towards a negative rate, which would in turn explain them away. So the rate is
    # held until the dividends have been found.
    held = rates or _at_least(forwards.curve, _FIRST_RATE)
    removed, paired = np.zeros(len(quotes.strike)), _paired(quotes)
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
            forwards = estimate_forwards(doubted, spot, held if holding else rates, holding, declared)
        forwards = _with_exercise_spot(forwards, quotes, spot)
        if turn and forwards.spot_is_implied and len(exercise.forwards.curve.dividends):
            forwards = forwards.from_spot(exercise.smooth.spot)  # as parity has refined it
        vols = _smile_vols(european, forwards)
        exercise = replace(exercise, smooth=forwards, clock=_accrual(quotes, vols, forwards, clock))
        if turn in _DATING_ROUNDS:
            exercise = with_ex_dates(exercise, quotes.take(paired), vols[paired], doubting=turn > 2)
        if len(paired) and (len(exercise.forwards.curve.dividends) or (turn < 2 and not rates)):
            rate_doubt = RATE_BASIS if rates else RATE_LEVEL
            exercise = nearer_parity(exercise, quotes.take(paired), vols[paired], rate_doubt)
            held = rates or _at_least(exercise.smooth.curve, 0.0)
        before, removed = removed, _premiums(exercise, quotes, vols)
        european = replace(quotes, bid=np.maximum(quotes.bid - removed, 0.0), ask=quotes.ask - removed)
        if not holding and np.mean(np.abs(removed - before)) < _TOLERANCE * forwards.spot:
            return european, exercise
    return european, replace(exercise, settled=False)


def _at_least(curve: Curve, rate: float) -> Curve:
    return replace(curve, rates=np.maximum(curve.rates, rate))


def _paired(quotes: Chain) -> Ints:
    """A call and then its put, at some strikes of each expiry that has enough."""
    pairs = np.column_stack(quotes.pairs())
    pairs = pairs[(quotes.bid[pairs] > 0).all(axis=1)]
    expiries = [pairs[quotes.maturity[pairs[:, 0]] == each] for each in np.unique(quotes.maturity)]
    chosen = [each[:: 1 + len(each) // _MOST_PAIRS] for each in expiries if len(each) >= _FEWEST_PAIRS]
    return np.concatenate([pairs[:0], *chosen]).ravel()


def _premiums(exercise: Exercise, quotes: Chain, vols: Floats) -> Floats:
    """Before an ex-date a call's premium can be most of its price, and a vol that is too high would take it all.

    So out of the money a quote loses the share of its price that is the premium's in the model.
    """
    premiums, forwards = exercise.premiums(quotes, vols), exercise.forwards
    forward = forwards.forward(quotes.maturity)
    value = black.price(forward, quotes.strike, quotes.maturity, vols, quotes.sign)
    american = forwards.curve.discount(quotes.maturity) * value + premiums
    outside = (quotes.sign > 0) & (quotes.strike >= forward) & (premiums > 0)
    return premiums * np.divide(quotes.mid, american, out=np.ones(len(vols)), where=outside)


def _accrual(quotes: Chain, vols: Floats, forwards: Forwards, clock: VarianceClock) -> VarianceClock:
    """`clock`, sped up or slowed between the expiries to pass through their total variances at the money."""
    maturities, distance = [0.0], np.abs(quotes.strike - forwards.forward(quotes.maturity))
    variances = [0.0]
    for maturity in np.unique(quotes.maturity[vols > 0]).tolist():
        variance = vols[np.argmin(np.where(quotes.maturity == maturity, distance, np.inf))] ** 2 * maturity
        least = _LEAST_PACE * variance * (1 - maturities[-1] / maturity)
        maturities.append(maturity)
        variances.append(max(variance, variances[-1] + least))
    if len(maturities) == 1:
        return clock
    times = np.union1d(clock.calendar_years[clock.calendar_years < maturities[-1]], maturities)
    ends = clock.to_variance_years(np.array(maturities))
    passed = np.interp(clock.to_variance_years(times), ends, variances)
    return VarianceClock(times, passed * (maturities[-1] / variances[-1]))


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
    return replace(forwards.from_spot(spot), spot_is_implied=spot != file_spot)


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
