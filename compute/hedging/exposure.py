"""A position as a hedger sees it on each date: calls by strike, and what is linear in the spot.

Hedges are counted in parcels: what one share of the entry has become, with its dividends reinvested. A parcel's
present value on any date is S_0 times that date's S_t/F_t, so interest and dividends need no time step.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from compute.hedging.timeline import Date, Timeline
from compute.instruments.option import PUT, Option
from compute.instruments.position import Position
from compute.time import VarianceTime


@dataclass(frozen=True, slots=True)
class Strike:
    """All the legs of one strike, expiry and entry vol, as calls: by parity a put's delta is the call's less one."""

    leg: int  # the first of them
    log_strike: float  # ln(K/F) is this less the path's ln(S_t/F_t)
    parcels: float  # that hedge them at a delta of 1
    time_left: VarianceTime
    entry_vol: float  # per year of variance time, as every vol of a rule is


@dataclass(frozen=True, slots=True)
class Exposure:
    date: Date
    strikes: list[Strike]
    linear: float  # parcels


@lru_cache(maxsize=64)  # every block of paths asks
def exposures(position: Position, timeline: Timeline, stride: int, end: int) -> list[Exposure]:
    """On every `stride`th date before number `end`. A swap has no delta at a fixing."""
    dates = timeline.dates[:end:stride]
    linear = [position.shares * date.parcels_per_share for date in dates]
    calls: list[dict[tuple[object, ...], Strike]] = [{} for _ in dates]
    for number, leg in enumerate(position.legs):
        if not isinstance(option := leg.instrument, Option):
            continue
        life = timeline.variance_time(option.maturity)
        vol, key = (
            float(life.vol(option.maturity.total_variance(leg.vol or math.nan))),
            (option.strike, life, leg.vol),
        )
        forwards, parcels = (each.tolist() for each in timeline.forward_terms(dates, option.maturity))
        for place, date in enumerate(dates):
            if date.elapsed.years >= option.maturity.years or date.index >= timeline.held_until(number):
                break
            held = leg.quantity * parcels[place]
            linear[place] -= held * (option.sign == PUT)
            first, held = (
                (twin.leg, held + twin.parcels) if (twin := calls[place].get(key)) else (number, held)
            )
            calls[place][key] = Strike(
                first, math.log(option.strike / forwards[place]), held, life - date.time, vol
            )
    return [
        Exposure(date, list(each.values()), rest)
        for date, each, rest in zip(dates, calls, linear, strict=True)
    ]
