"""The checks of a day against whatever else is known. Each gives a sentence if the day cannot be right.

The limits are wide: they are there to catch a file that was misread, and must pass a real crash.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from compute.time import DAY
from pipeline.market.actions import CorporateActions
from pipeline.market.evidence import Columns, DayEvidence
from pipeline.market.rates import RateCurve

_REPEATED_SHARE = 0.98
_FEWEST_QUOTES = 10
# How far the spot may lie from the day's range, or from its close if that is all there is: in daily deviations.
_BEYOND_RANGE, _FROM_CLOSE, _LEAST_GAP = 0.6, 5.0, 0.005
_VENDOR_MATURITIES = (0.04, 1.0)
_VENDOR_GAP, _VENDOR_RATIO = 0.03, 1.25
_SHORTEST_FOR_RATES, _RATE_GAP, _CARRY_GAP = 0.2, 0.08, 0.15
_VOL_RATIO, _QUIET_MOVE = 4.0, 3.0


@dataclass(frozen=True)
class DayInContext:
    """`before` has the last few days with options, in order."""

    day: DayEvidence
    before: Sequence[DayEvidence]
    rates: RateCurve | None
    actions: CorporateActions


def repeated_day(case: DayInContext) -> str | None:
    if not case.before:
        return None
    day, last = case.day, case.before[-1]
    if len(day.quotes["strike"]):
        same, what = _same_prices(day.quotes, last.quotes), "The options' prices"
    else:  # vols alone can stand still
        same = all(np.array_equal(day.grid[name], last.grid[name], equal_nan=True) for name in day.grid)
        what = "Every vol and the spot"
    return f"{what} repeat those of {last.date}" if same else None


def _same_prices(quotes: Columns, earlier: Columns) -> bool:
    _, now, then = np.intersect1d(_contracts(quotes), _contracts(earlier), return_indices=True)
    names = ("bid", "ask") if (quotes["bid"] > 0).any() else ("last",)
    priced = quotes[names[0]][now] > 0
    moved = np.any([np.abs(quotes[name][now] - earlier[name][then]) > 0 for name in names], axis=0)
    kept = priced & (earlier[names[0]][then] > 0) & ~moved
    return bool(priced.any() and kept.sum() >= _REPEATED_SHARE * priced.sum())


def _contracts(quotes: Columns) -> NDArray:
    """One number for each expiry, right and strike."""
    return 2 * quotes["expiry"].astype(np.int64) + quotes["is_call"] + 1j * quotes["strike"]


def spot_outside_range(case: DayInContext) -> str | None:
    day = case.day
    if not (scales := _scales(day)):
        return None
    # Prices may be adjusted for later splits, declared or not, or share another scale with earlier days.
    later = [split.ratio for split in case.actions.splits if split.date > day.date]
    if any(scales[0] <= scale <= scales[1] for scale in np.cumprod([1.0, *later])):
        return None
    earlier = [each for each in map(_scales, case.before) if each]
    if not earlier and _holds_a_whole_ratio(*scales):
        return None
    alike = [low <= scales[1] and scales[0] <= high and not low <= 1 <= high for low, high in earlier]
    if 2 * sum(alike) > len(alike):
        return None
    low, high, close = (day.bar[name][0] for name in ("low", "high", "close"))
    known = (
        f"outside the day's range of {low:.2f} to {high:.2f}"
        if low < high
        else f"far from the close of {close:.2f}"
    )
    return f"The options' spot of {day.spot:.2f} lies {known}"


def _holds_a_whole_ratio(low: float, high: float) -> bool:
    return bool(np.ceil(low) <= high or np.ceil(1 / high) <= 1 / low)


def _scales(day: DayEvidence) -> tuple[float, float] | None:
    """The least and the most that the day's prices could be multiplied by, to hold its spot."""
    if not (len(day.bar["close"]) and np.isfinite([day.spot, day.vol]).all()):
        return None
    low, high, close = (day.bar[name][0] for name in ("low", "high", "close"))
    deviations = _BEYOND_RANGE
    if not (0 < low <= close <= high and low < high):
        low, high, deviations = close, close, _FROM_CLOSE
    slack = np.exp(max(_LEAST_GAP, deviations * day.vol * np.sqrt(DAY)))
    return (day.spot / high / slack, day.spot / low * slack) if low > 0 else None


def trades_of_another_day(case: DayInContext) -> str | None:
    """A thin market may not trade for a day, so it takes many trades on another to condemn this one."""
    trades, today = case.day.vendor["last_trade_date"], np.datetime64(case.day.date)
    if not len(trades := trades[~np.isnat(trades)]):
        return None
    newest = trades.max()
    if (count := np.count_nonzero(trades == newest)) < _FEWEST_QUOTES:
        return None
    if newest < today:
        return f"No trade is of that day: the latest, in {count:,} options, are of {newest}"
    if count > np.count_nonzero(trades == today):
        return f"{count:,} options were last traded on {newest}, after the day that they are filed under"
    return None


def vendor_vols_differ(case: DayInContext) -> str | None:
    """Within a standard deviation of the spot, where vendors' methods matter least."""
    fits, (shortest, longest) = case.day.fits, _VENDOR_MATURITIES
    ours, theirs, maturity = fits["model_vol"], fits["vendor_vol"], fits["maturity"]
    near = np.log(fits["strike"] / case.day.spot) ** 2 <= np.fmax(ours, theirs) ** 2 * maturity
    compared = near & (maturity >= shortest) & (maturity <= longest) & (theirs > 0) & (ours > 0)
    if np.count_nonzero(compared) < _FEWEST_QUOTES:
        return None
    ours, theirs = ours[compared], theirs[compared]
    gap, log_ratio = np.median(ours - theirs), np.median(np.log(ours / theirs))
    if abs(gap) <= _VENDOR_GAP or abs(log_ratio) <= np.log(_VENDOR_RATIO):
        return None
    return f"Near the money the surface has vols of {np.median(ours):.1%}, and the file itself {np.median(theirs):.1%}"


def off_the_rate_curve(case: DayInContext) -> str | None:
    """Dividends and borrowing costs can hold a forward down by any amount, so only a high one counts."""
    forwards = case.day.forwards
    far = forwards["maturity"] >= _SHORTEST_FOR_RATES
    if not (case.rates and far.any()):
        return None
    maturity = forwards["maturity"][far]
    curve = np.array([case.rates.rate(each) for each in maturity])
    rates = -np.log(forwards["discount"][far]) / maturity
    if abs(np.median(rates - curve)) > _RATE_GAP:
        return f"The options imply a rate of {np.median(rates):.1%}, and the rate curve has {np.median(curve):.1%}"
    growth = np.log(forwards["forward"][far] / case.day.spot) / maturity
    # A forward that parity gives is the market's own, however steep.
    if "parity" not in forwards["source"][far] and np.median(growth - curve) > _CARRY_GAP:
        return f"The forward grows by {np.median(growth):.0%} a year, and the rate curve has {np.median(curve):.1%}"
    return None


def vol_jump(case: DayInContext) -> str | None:
    """Against most of the days before, so that a good day is not blamed for following a bad one."""
    day, earlier = case.day, [each for each in case.before if each.vol > 0]

    def jumps_from(then: DayEvidence) -> bool:
        sessions = max(1, int(np.busday_count(then.date, day.date)))
        deviation = min(day.vol, then.vol) * np.sqrt(sessions * DAY)
        spot_moved = abs(np.log(day.spot / then.spot)) > _QUIET_MOVE * deviation
        return abs(np.log(day.vol / then.vol)) > np.log(_VOL_RATIO) and not spot_moved

    if not (day.vol > 0 and earlier and jumps_from(earlier[-1])) or 2 * sum(map(jumps_from, earlier)) <= len(
        earlier
    ):
        return None
    last = earlier[-1]
    return (
        f"The vol went from {last.vol:.1%} on {last.date} to {day.vol:.1%}, with no move in the spot to match"
    )


# A check's name is its code in `quality`.
CHECKS: tuple[Callable[[DayInContext], str | None], ...] = (
    repeated_day,
    spot_outside_range,
    trades_of_another_day,
    vendor_vols_differ,
    off_the_rate_curve,
    vol_jump,
)
