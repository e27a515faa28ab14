"""Cash dividends, read from where American calls and puts depart from parity.

`pairs` are each a call and then a put of one strike and expiry, and `vols` are theirs.
"""

from dataclasses import replace

import numpy as np

from compute.arrays import Floats
from compute.surface.chain import Chain
from compute.surface.exercise import LEAST_DIVIDEND, Exercise
from compute.time import CALENDAR_DAYS

# An ex-date is tried at these shares of the way between two expiries, and on the last day.
_EX_DATES = np.array([0.05, 0.25, 0.45, 0.6, 0.72, 0.82, 0.9])
_SIZES = np.linspace(0.0, 4.0, 401)  # tried, as multiples of the payout so far
_FAVOUR_EVEN = 0.7  # a date must leave less than this share of the disparity that an even payout does
_BUMP, _LEAD_BUMP, _RATE_BUMP = 1e-4, 2e-3, 1e-3  # the first is of ln F and of ln S
_FORWARD_DOUBT, _LEAD_DOUBT, _SPOT_DOUBT = 0.02, 0.15, 0.002  # before the quotes are seen
_LONGEST_LEAD_STEP = 0.15
_LEAST_SCATTER = 0.05  # of the mids, in their errors


def with_ex_dates(exercise: Exercise, pairs: Chain, vols: Floats, doubting: bool) -> Exercise:
    """With each undeclared payout on the date and at the size that best restore parity at the expiry after it.

    Only when `doubting` can it be even instead: before that, a wrong rate would pass for an even payout.
    """
    edges, declared = np.append(0.0, exercise.maturities), exercise.smooth.curve.dividends
    for period in range(len(exercise.maturities)):
        start, end = edges[period : period + 2]
        is_period, own = exercise.maturities == end, pairs.maturity == end
        dates = [np.nan]
        undeclared = declared.dropped(start) == declared.dropped(end)
        if exercise.payouts[period] > LEAST_DIVIDEND and undeclared and own.any():
            dates += [*(start + _EX_DATES * (end - start)), max(end - 1 / CALENDAR_DAYS, (start + end) / 2)]
            dates += exercise.ex_dates[is_period & exercise.dated].tolist()
        trials = [replace(exercise, ex_dates=np.where(is_period, date, exercise.ex_dates)) for date in dates]
        exercise = trials[0]
        if len(trials) > 1:
            disparities, shifts = np.array(
                [_best_size(t, period, pairs.take(own), vols[own]) for t in trials]
            ).T
            disparities[0] *= _FAVOUR_EVEN if doubting else np.inf
            if winner := int(np.argmin(disparities)):
                exercise = trials[winner].shifted(shifts[winner] * is_period)
    return exercise


def _best_size(trial: Exercise, period: int, pairs: Chain, vols: Floats) -> tuple[float, float]:
    """How near parity the pairs can come, and at what shift of ln F."""
    payout, miss = trial.payouts[period], trial.disparities(pairs, vols)
    larger = trial.shifted(-0.25 * payout * (np.arange(len(trial.maturities)) == period))
    slope = (larger.disparities(pairs, vols) - miss) / 0.25
    disparities = np.abs(miss + (_SIZES[:, None] - 1) * slope).sum(axis=1)
    return disparities.min(), (1 - _SIZES[np.argmin(disparities)]) * payout


def nearer_parity(exercise: Exercise, pairs: Chain, vols: Floats, rate_doubt: float) -> Exercise:
    """One robust Gauss-Newton step in each expiry's forward and lead, the level of rates, and an implied spot."""
    miss, count = exercise.disparities(pairs, vols), len(exercise.maturities)
    own, none = pairs.maturity[::2, None] == exercise.maturities, np.zeros(count)

    def slope(bumped: Exercise, bump: float) -> Floats:
        return (bumped.disparities(pairs, vols) - miss)[:, None] / bump

    implied = exercise.smooth.spot_is_implied
    slopes = np.hstack(
        [
            own * slope(exercise.shifted(none + _BUMP), _BUMP),
            own * slope(replace(exercise, leads=exercise.leads + _LEAD_BUMP), _LEAD_BUMP),
            slope(exercise.shifted(none, rate=_RATE_BUMP), _RATE_BUMP),
            slope(exercise.shifted(none, log_spot=_BUMP), _BUMP) if implied else np.zeros((len(miss), 1)),
        ]
    )
    precision = (
        np.repeat([_FORWARD_DOUBT, _LEAD_DOUBT, rate_doubt, _SPOT_DOUBT], [count, count, 1, 1]) ** -2.0
    )
    pull, step = np.concatenate([none, exercise.leads, [0.0, 0.0]]), np.zeros(len(precision))
    for _ in range(4):
        left = miss + slopes @ step
        scatter = max(1.5 * float(np.median(np.abs(left))), _LEAST_SCATTER)
        weighted = slopes.T / (scatter**2 + (left / 2.4) ** 2)
        step = -np.linalg.solve(weighted @ slopes + np.diag(precision), weighted @ miss + precision * pull)
    step /= max(1.0, np.abs(step[count:-2]).max() / _LONGEST_LEAD_STEP)
    return _dates_led(
        replace(exercise.shifted(step[:count], *step[-2:]), leads=exercise.leads + step[count:-2])
    )


def _dates_led(exercise: Exercise) -> Exercise:
    """An inferred ex-date moves to where its own expiry's lead puts it, as far as its period allows."""
    ex_dates, leads = exercise.ex_dates.copy(), exercise.leads.copy()
    edges = np.append(0.0, exercise.maturities)
    for period in np.flatnonzero(exercise.dated).tolist():
        start, end = edges[period : period + 2]
        variance = exercise.clock_to(end).to_variance_years(ex_dates[period])
        margin = 0.001 * (end - start)
        ex_dates[period] = np.clip(exercise.clock.to_calendar_years(variance), start + margin, end - margin)
        leads[period] = 0.0
    return replace(exercise, ex_dates=ex_dates, leads=leads)
