"""Telling a stock split from a crash. Moves are log returns, and a ratio is new shares for one old."""

import numpy as np

from compute.arrays import Floats
from compute.time import DAY

# 4 for 3 and 5 for 4 are missing on purpose: earnings move shares by as much, with no rise in vol.
_FORWARD = np.array([1.5, 2.5, *range(2, 51), 60, 70, 75, 80, 100, 150, 200, 250, 500, 1000])
_RATIOS = np.concatenate([_FORWARD, 1 / _FORWARD])
SMALLEST_MOVE = 0.3

# In standard deviations: what the day's own move may add to a split, and the least that is no ordinary move.
_OWN_MOVE, _UNUSUAL = 3.5, 5.0
_LEAST_DEVIATION, _USUAL_DEVIATION = 0.01, 0.02
_RECENT_DAYS = 21
# A crash moves the vol, in logs, by at least this share of the spot's move, or by this much.
_VOL_RESPONSE, _LARGE_VOL_MOVE = 0.5, 0.4
_WIDE_RANGE = 4.0
# A smaller split cannot be told from the day's own move.
_EVIDENT = 0.1


def shows_split(move: float, ratio: float, as_traded: bool) -> bool:
    """Whether a move across a known split has it in, or the prices had been adjusted: whichever is the smaller."""
    jump = np.log(ratio)
    return bool(abs(move + jump) < abs(move) or (as_traded and abs(jump) < _EVIDENT))


def ratio_from_implied(move: float, sessions: int, vol_before: float, vol_after: float) -> float | None:
    """The split that the move matches, unless the implied vol moved with it."""
    if abs(np.log(vol_after / vol_before)) > min(_VOL_RESPONSE * abs(move), _LARGE_VOL_MOVE):
        return None
    return _matching(move, vol_before * np.sqrt(sessions * DAY))


def ratio_from_prices(move: float, sessions: int, earlier_moves: Floats, day_range: float) -> float | None:
    """The same with no implied vol. A wide ln(high / low) is the mark of a crash, and 3 for 2 is never assumed."""
    recent = np.abs(earlier_moves[-_RECENT_DAYS:])
    # The median of a normal's size is 0.6745 deviations, and an earlier split does not move it.
    daily = np.median(recent) / 0.6745 if len(recent) == _RECENT_DAYS else _USUAL_DEVIATION
    if day_range > _WIDE_RANGE * max(daily, _LEAST_DEVIATION):
        return None
    ratio = _matching(move, daily * np.sqrt(sessions))
    return ratio if ratio and max(ratio, 1 / ratio) >= 2 else None


def _matching(move: float, deviation: float) -> float | None:
    deviation = max(deviation, _LEAST_DEVIATION)
    own_moves = np.abs(move + np.log(_RATIOS))
    matches = own_moves.min() <= _OWN_MOVE * deviation and abs(move) > _UNUSUAL * deviation
    return float(_RATIOS[own_moves.argmin()]) if matches else None
