"""The figures of one tenor, each given only if the quotes decide it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.breakeven.smile import smile_through
from compute.surface import measures
from compute.surface.coverage import STRIKE_MARGIN, FittedSurface

# A swap strike is withheld when more than this share of its variance comes from unquoted strikes.
MOST_BEYOND_QUOTES = 0.25
# The stickiness ratio averages the skew from today, so the first expiry must come by this share of the tenor.
_LATEST_FIRST_EXPIRY = 0.7

# The most standard error that an uncertain forward may give the vol at the money, for the smile's shape to
# be published, and for that vol itself.
MOST_DOUBT_FOR_SHAPE, _MOST_DOUBT_FOR_LEVEL = 0.0025, 0.025
_MOST_SHARE_FOR_SHAPE = 0.02  # of that vol: a low one makes a narrow smile, which the same error tilts more
# Without parity, one wing rests on options in the money, and is believed only this many standard deviations
# beyond the last whose bid has time value.
_ONE_SIDED_MARGIN = 0.25

_NO_STRIKES = "the strikes needed lie far beyond the quotes"


@dataclass(frozen=True)
class Reading:
    """A figure, or NaN and a clause that says why there is none.

    `beyond` is how many standard deviations past the quotes it reads the surface.
    """

    value: float
    reason: str = ""
    beyond: float = 0.0

    @classmethod
    def missing(cls, reason: str) -> Reading:
        return cls(np.nan, reason)

    def within(self, margin: float) -> Reading:
        return Reading.missing(_NO_STRIKES) if self.beyond > margin else self


def read_surface(surface: FittedSurface, maturity: float, wing: float) -> dict[str, Reading]:
    """By name, at a maturity that the surface covers at the money."""
    return {
        **_smile(surface, maturity, wing),
        **_swaps(surface, maturity),
        "forward_vol": _forward_vol(surface, maturity),
        "skew_90_110": _strike_skew(surface, maturity),
        "skew_25_delta": _delta_skew(surface, maturity),
        "local_vol_ssr": _stickiness(surface, maturity),
    }


def without_guesses(readings: dict[str, Reading], vol_doubt: float) -> dict[str, Reading]:
    """A wrong forward tilts the whole smile, and moves its level less."""
    if vol_doubt:
        readings = {name: reading.within(_ONE_SIDED_MARGIN) for name, reading in readings.items()}
    if vol_doubt <= min(MOST_DOUBT_FOR_SHAPE, _MOST_SHARE_FOR_SHAPE * readings["atm_vol"].value):
        return readings
    guessed = Reading.missing(
        f"the quotes do not fix the forward, which leaves the vol in doubt by {100 * vol_doubt:.1f} points"
    )
    kept = {"atm_vol": readings["atm_vol"]} if vol_doubt <= _MOST_DOUBT_FOR_LEVEL else {}
    return dict.fromkeys(readings, guessed) | kept


def smile_readings(vols: Floats, wing: float) -> dict[str, Reading]:
    """From the vols at (1 - wing) F, F and (1 + wing) F."""
    smile = smile_through(vols[0], vols[1], vols[2], wing)
    return {name: Reading(float(getattr(smile, name))) for name in ("atm_vol", "skew", "convexity")}


def _smile(surface: FittedSurface, maturity: float, wing: float) -> dict[str, Reading]:
    x = np.log([1 - wing, 1, 1 + wing])
    readings = smile_readings(surface.implied_vol(maturity, x), wing)
    lowest, highest = surface.coverage.strikes(maturity)
    beyond = max(lowest - x[0], x[-1] - highest, 0.0) / surface.deviation(maturity)
    for name in ("skew", "convexity"):
        readings[name] = Reading(readings[name].value, beyond=beyond).within(STRIKE_MARGIN)
    return readings


def _swaps(surface: FittedSurface, maturity: float) -> dict[str, Reading]:
    readings = {}
    strikes = measures.swap_strikes(surface, maturity, surface.coverage.strikes(maturity))
    withheld = Reading.missing(
        f"over {MOST_BEYOND_QUOTES:.0%} of the variance lies beyond the quoted strikes"
    )
    for name, strike in zip(("variance_swap", "gamma_swap"), strikes, strict=True):
        readings[f"{name}_vol"] = (
            Reading(strike.vol) if strike.beyond_quotes <= MOST_BEYOND_QUOTES else withheld
        )
        readings[f"{name}_beyond_quotes"] = Reading(strike.beyond_quotes)
    return readings


def _forward_vol(surface: FittedSurface, maturity: float) -> Reading:
    if not surface.covers(2 * maturity, 0.0):
        return Reading.missing("no quotes reach twice the tenor")
    return Reading(measures.forward_vol(surface, maturity, 2 * maturity))


def _strike_skew(surface: FittedSurface, maturity: float) -> Reading:
    x = np.log([0.9, 1.1])
    if not surface.covers(maturity, x).all():
        return Reading.missing(_NO_STRIKES)
    low, high = surface.implied_vol(maturity, x)
    return Reading(float(low - high))


def _delta_skew(surface: FittedSurface, maturity: float) -> Reading:
    x = measures.delta_strikes(surface, maturity, np.array([0.75, 0.5, 0.25]))
    if not surface.covers(maturity, x).all():
        return Reading.missing(_NO_STRIKES)
    put, middle, call = surface.implied_vol(maturity, x)
    return Reading(float((put - call) / middle))


def _stickiness(surface: FittedSurface, maturity: float) -> Reading:
    if surface.expiries[0] > _LATEST_FIRST_EXPIRY * maturity:
        return Reading.missing("no quoted expiry is short enough to show the skew before the tenor")
    ratio = measures.skew_stickiness_ratio(surface, maturity)
    return Reading.missing("the smile has no skew at the money") if ratio is None else Reading(ratio)
