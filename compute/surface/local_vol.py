"""Local variance on a grid, for stepping through time."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.surface.surface import Surface

# Local vol outside these limits, per year of variance time, is set to them, and counted.
LOWEST_VOL, HIGHEST_VOL = 0.002, 10.0

_NODES, _SIZED_STEPS = 385, 32
# The axis runs this many at-the-money standard deviations down and up, with a node at the forward.
_DOWN, _UP = 16.0, 8.0
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@dataclass(frozen=True, eq=False)
class LocalVolGrid:
    """`variance[i, j]` is annual local variance, averaged from `times[i]` to `times[i + 1]`.

    It stands at ln(S/F_t) = `low[i] + j * spacing[i]`. `clipped` counts the nodes held to the limits.
    """

    times: Floats
    low: Floats
    spacing: Floats
    variance: Floats
    clipped: int


def local_vol_grid(surface: Surface, times: Floats) -> LocalVolGrid:
    """The grid for steps between `times`, which rise from zero or later."""
    times = np.asarray(times, dtype=float)
    if len(times) < 2 or times[0] < 0 or not np.all(np.diff(times) > 0):
        raise ValueError("a local-vol grid needs two or more rising times, none negative")
    years = surface.clock.to_variance_years(times)
    # These only size the axes, so a few of them tell the rest.
    known = np.unique(np.geomspace(1, len(times) - 1, _SIZED_STEPS).round().astype(int))
    variances = [surface.deviation(end) ** 2 for end in times[known]]
    deviations = np.sqrt(np.interp(years[1:], years[known], variances))
    low, spacing = -_DOWN * deviations, (_DOWN + _UP) * deviations / (_NODES - 1)
    axes = low[:, None] + spacing[:, None] * np.arange(_NODES)
    steps = zip(years[:-1], years[1:], axes, strict=True)
    variance, clipped = within_limits(np.array([_mean(surface.in_variance_time, *step) for step in steps]))
    return LocalVolGrid(times, low, spacing, variance * (np.diff(years) / np.diff(times))[:, None], clipped)


def mean_local_variance(surface: Surface, start: float, end: float, log_moneyness: Real) -> Floats:
    """Local variance averaged over a period, per calendar year."""
    first, last = surface.clock.to_variance_years(np.array([start, end]))
    return _mean(surface.in_variance_time, first, last, log_moneyness) * ((last - first) / (end - start))


def _mean(surface: Surface, start: float, end: float, log_moneyness: Real) -> Floats:
    """On an even clock, piece by piece between the jumps."""
    expiries = surface.expiries
    edges = np.concatenate([[start], expiries[(expiries > start) & (expiries < end)], [end]])
    total = np.zeros(np.shape(log_moneyness))
    points = (0.5,) if surface.is_steady_between_expiries else _GAUSS_POINTS
    for edge, length in zip(edges[:-1], np.diff(edges), strict=True):
        for point in points:
            total += surface.local_vol(edge + point * length, log_moneyness) ** 2 * length / len(points)
    return total / (end - start)


def within_limits(variance: Floats) -> tuple[Floats, int]:
    """`variance` held to the limits, and how many values that changed. NaN goes to the lower limit."""
    held = np.fmin(np.fmax(variance, LOWEST_VOL**2), HIGHEST_VOL**2)
    return held, int(np.count_nonzero(held != variance))
