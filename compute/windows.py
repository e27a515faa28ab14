"""Statistics over trailing windows, in which a value depends on its own window and on nothing else.

Running sums would be quicker, but their rounding would carry each day into every later window.
"""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from compute.arrays import Floats

Terms = TypeVar("Terms", bound=Any)


def full_windows(values: Floats, days: int) -> Floats:
    """One row for each run of `days` values. A copy, so that NumPy sums a row alike however many there are."""
    if len(values) < days:
        return np.empty((0, days))
    return sliding_window_view(values, days).copy()


def window_means(values: Floats, days: int) -> Floats:
    return full_windows(values, days).mean(axis=-1)


def trailing_mean(values: Floats, days: int) -> Floats:
    """The mean of the `days` values ending at each one; NaN until there are enough, or if one is NaN."""
    total = np.full(values.shape, np.nan)
    full = total[days - 1 :]
    full[:] = 0.0
    for start in range(days):
        full += values[start : start + len(full)]
    return total / days


def each_field(terms: Terms, function: Callable[[Floats], Any]) -> Terms:
    """A dataclass of arrays with `function` applied to each."""
    return replace(terms, **{field.name: function(getattr(terms, field.name)) for field in fields(terms)})
