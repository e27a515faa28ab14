"""Choosing a chart's limits, its date ticks and the points worth drawing."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from compute.arrays import Floats, Ints

_LONG_GAP_DAYS = 20
_BUCKETS = 400  # about one a pixel
# A value this many interquartile ranges beyond a quartile does not get to set the scale,
_FENCE = 3.0
# provided that it would stretch the scale by more than this.
_WORTH_CUTTING = 1.4

# Days between ticks, with pandas' name for that step and the format of its labels.
_DATE_STEPS = (
    (1, "D", "%d %b"),
    (2, "2D", "%d %b"),
    (7, "W-MON", "%d %b"),
    (14, "2W-MON", "%d %b"),
    (30, "MS", "%b '%y"),
    (61, "2MS", "%b '%y"),
    (91, "QS", "%b '%y"),
    (183, "2QS", "%b '%y"),
    (365, "YS", "%Y"),
    (730, "2YS", "%Y"),
    (1826, "5YS", "%Y"),
    (7305, "20YS", "%Y"),
)


def outline(y: Floats) -> Ints:
    """Indices that draw the same picture as all: the ends, and the extremes of each short stretch."""
    if len(y) <= 2 * _BUCKETS:
        return np.arange(len(y))
    size = -(-len(y) // _BUCKETS)
    stretches = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(stretches))
    extremes = np.concatenate([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])
    return np.unique(np.concatenate([[0, len(y) - 1], extremes]))


def broken_at_gaps(x: Floats, *series: Floats) -> list[Floats]:
    """Dates and their series, with NaN in each long gap, so that no line is drawn across it."""
    steps = np.diff(x)
    usual = np.median(steps) if len(steps) else 0.0
    gaps = np.flatnonzero(steps > max(_LONG_GAP_DAYS, 4 * usual)) + 1
    return [np.insert(values, gaps, np.nan) for values in (x, *series)]


def bulk(series: Sequence[Floats], bands: Sequence[tuple[Floats, Floats]] = ()) -> tuple[float, float]:
    """Limits that hold all but the outliers of each series, its last value, and most of each band."""
    known = [values[np.isfinite(values)] for values in series]
    whole = np.concatenate(known)
    shown = np.concatenate([_without_outliers(values) for values in known if len(values)])
    if np.ptp(whole) <= _WORTH_CUTTING * np.ptp(shown) or not np.ptp(shown):
        shown = whole
    low, high = shown.min(), shown.max()
    for lower, upper in bands:
        # A band is at its widest after a crash, and must not flatten the lines either.
        reach = max((high - low) / 2, np.nanpercentile(upper - lower, 25))
        low, high = np.clip(np.nanmin(lower), low - reach, low), np.clip(np.nanmax(upper), high, high + reach)
    margin = 0.06 * max(high - low, 0.01 * abs(high)) or 1.0
    return float(low - margin), float(high + margin)


def _without_outliers(values: Floats) -> Floats:
    lower, upper = np.percentile(values, [25, 75])
    reach = _FENCE * (upper - lower)
    return np.append(values[(values >= lower - reach) & (values <= upper + reach)], values[-1])


def date_at(x: float) -> dt.date:
    """The date at a position on a date axis, which counts days from 1970."""
    return dt.date(1970, 1, 1) + dt.timedelta(days=int(np.floor(x)))


def label_dates(axes: Axes, most_ticks: int) -> None:
    first, last = axes.dataLim.intervalx
    margin = max(0.02 * (last - first), 0.5)
    span = last - first + 2 * margin
    _, step, form = next((each for each in _DATE_STEPS if span / each[0] <= most_ticks), _DATE_STEPS[-1])
    ticks = pd.date_range(date_at(first), date_at(last), freq=step)
    axes.set_xticks(ticks.to_numpy().astype("datetime64[D]").astype(float), ticks.strftime(form))
    axes.set_xlim(first - margin, last + margin)
    if "%y" not in form.lower():
        years = dict.fromkeys(str(date_at(end).year) for end in (first, last))
        axes.set_xlabel(f"{axes.get_xlabel()}, {' to '.join(years)}")
