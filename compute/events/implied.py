"""The move that one day's options price for each event ahead (Bennett 2014, 6.4 and A.3)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from compute.arrays import Flags, Floats, Real
from compute.events.term import Periods
from compute.surface.surface import Surface
from compute.time import DAY, VarianceClock

# A step is proposed as an event if it is this many standard errors, and this many ordinary days' variance.
_LEAST_ERRORS, _LEAST_DAYS = 3.5, 3.0

NO_ORDINARY_PERIOD = "no period between expiries is free of events, to show what an ordinary day is worth"
SHARED_PERIOD = "no expiry lies between it and another event"
NO_EXCESS = "the options price no more for it than for an ordinary day"


@dataclass(frozen=True)
class ImpliedEvent:
    """It comes at `time`, between the expiries at `after` and `before`; all in calendar years.

    An inferred one could come anywhere between them. It adds `excess` to total variance, where an ordinary
    year of variance time adds `ordinary`. Given a `reason`, these are no figures to publish.
    """

    time: float
    after: float
    before: float
    inferred: bool
    excess: float = 0.0
    error: float = math.nan
    ordinary: float = math.nan
    reason: str = ""

    @property
    def diffusive_vol(self) -> float:
        return math.nan if self.reason else math.sqrt(self.ordinary)

    def move(self, errors: float = 0.0) -> float:
        """The standard deviation of its whole day, or that many standard errors from it."""
        excess = max(self.excess + errors * self.error, 0.0)
        return math.nan if self.reason else math.sqrt(self.ordinary * DAY + excess)


def implied_events(periods: Periods, clock: VarianceClock, times: Floats, infer: bool) -> list[ImpliedEvent]:
    """Those scheduled at `times` up to the last expiry, and with `infer` any other large step. In order."""
    count = len(periods.ends)
    place = np.searchsorted(periods.ends, times)
    scheduled = np.bincount(place, minlength=count + 1)[:count]
    proposed = _proposed(periods, scheduled > 0) if infer else np.zeros(count, bool)
    if not (eventful := proposed | (scheduled > 0)).any():
        return []
    steps, edges, events = periods.steps(eventful), np.append(0.0, periods.ends), []
    for number, period in enumerate(np.flatnonzero(eventful).tolist()):
        span = edges[period : period + 2]
        middle = clock.to_calendar_years(clock.to_variance_years(span).mean())
        own = [float(middle)] if proposed[period] else times[place == period].tolist()
        figures: tuple = (0.0, math.nan, math.nan, NO_ORDINARY_PERIOD)
        if steps:
            excess = float(steps.excess[number])
            ordinary = float((periods.variances[period] - excess) / periods.years[period])
            if excess <= 0:
                figures = (0.0, math.nan, math.nan, NO_EXCESS)
            elif ordinary > 0:
                figures = (
                    excess / len(own),
                    float(steps.error[number]),
                    ordinary,
                    SHARED_PERIOD * (len(own) > 1),
                )
        events += [ImpliedEvent(time, span[0], span[1], bool(proposed[period]), *figures) for time in own]
    return events


def _proposed(periods: Periods, scheduled: Flags) -> Flags:
    """From all the peaks of forward variance, the least sure is dropped until those left are sure."""
    free = np.flatnonzero(~scheduled)
    proposed, forward = np.zeros(len(scheduled), bool), periods.forward_variances[free]
    if len(free) < 2:
        return proposed
    beside = np.pad(forward, 1, mode="reflect")
    lower, higher = np.minimum(beside[:-2], beside[2:]), np.maximum(beside[:-2], beside[2:])
    proposed[free] = (forward > higher) & (
        (forward - lower) * periods.years[free] > _LEAST_DAYS * DAY * lower
    )
    while proposed.any():
        eventful = proposed | scheduled
        if not (steps := periods.steps(eventful)):
            return np.zeros_like(proposed)
        day = DAY * (periods.variances[eventful] - steps.excess) / periods.years[eventful]
        least = np.where(day > 0, np.maximum(_LEAST_ERRORS * steps.error, _LEAST_DAYS * day), np.inf)
        sureness = (steps.excess / least)[proposed[eventful]]
        if sureness.min() > 1:
            break
        proposed[np.flatnonzero(proposed)[sureness.argmin()]] = False
    return proposed


def weighted(clock: VarianceClock, events: Sequence[ImpliedEvent]) -> VarianceClock:
    """The clock on which each event takes as long as the ordinary days that it is worth."""
    priced = np.reshape([(each.time, each.excess / each.ordinary) for each in events if each.excess], (-1, 2))
    return clock.with_events(*priced.T.copy())


def ordinary_vols(surface: Surface, maturity: float, excess: float, log_moneyness: Floats) -> Floats:
    """The ACT/365 vols without events of this much variance; NaN if they leave none.

    A normal move that is independent of the rest adds variance and no higher cumulant. To first order it thus
    stretches the smile of total variance sideways, by the ratio in which it raises the level.
    """
    whole = surface.deviation(maturity) ** 2
    if whole <= excess:
        return np.full(len(log_moneyness), np.nan)
    left = surface.implied_vol(maturity, log_moneyness * whole / (whole - excess)) ** 2 - excess / maturity
    return np.sqrt(np.where(left > 0, left, np.nan))


def expected_absolute_move(move: Real) -> Real:
    """Of a lognormal day with that standard deviation."""
    return np.exp(move**2 / 2) * (2 * ndtr(move) - 1)
