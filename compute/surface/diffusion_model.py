"""The dense surface's prices at the quotes, and how they move with its parameters."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from compute.arrays import Floats
from compute.jit import compiled
from compute.surface.diffusion import (
    ANGLES,
    HIGHEST_ANGLE,
    LOWEST_ANGLE,
    lattice_for,
    spline_position,
    tail_price,
    with_tail,
)
from compute.surface.lattice_kernels import Singles
from compute.surface.riccati import Transition
from compute.surface.splines import SplineReadout, spline_basis, spline_values
from compute.surface.targets import Targets

# A small change in an expiry's prices, relative to their size, is smooth. It is therefore carried to the
# next expiry as a spline with this many coefficients, over the strikes whose price is not negligible.
_STATES = 52
_NEGLIGIBLE = 1e-8
_SAMPLES = np.linspace(0.0, 1.0, 2 * _STATES)


@cache
def _projection() -> Floats:
    return np.linalg.pinv(spline_basis(_SAMPLES, _STATES, np.ones_like(_SAMPLES))).astype(float)


@dataclass(frozen=True, eq=False)
class Priced:
    """On the lattice, each period's `variances` and the `values` today and at each expiry; the targets' `prices`."""

    log_variances: Floats
    variances: list[Floats]
    values: list[Floats]
    prices: Floats


@dataclass(frozen=True, eq=False)
class Linearised:
    """Each expiry's transition, and the way from the states to the changes in the targets' log prices."""

    transitions: list[Transition]
    readout: SplineReadout


class DiffusionModel:
    """For targets in order of maturity. `expiries` has the slice of them that belongs to each."""

    def __init__(self, targets: Targets, scales: Floats) -> None:
        maturities, starts, counts = np.unique(targets.maturity, return_index=True, return_counts=True)
        self.expiries = [slice(*ends) for ends in pairwise([*starts, len(targets.maturity)])]
        self._targets = targets
        self._periods = np.diff(maturities, prepend=0.0)
        self._lattice = lattice_for(maturities, scales)
        nodes = self._lattice.log_strikes
        self._positions = [spline_position(nodes, scale) for scale in scales]
        self._angles = [np.arcsinh(nodes / scale) for scale in scales]
        self._target_angles = np.arcsinh(targets.log_moneyness / np.repeat(scales, counts))
        self._expiry = np.repeat(np.arange(len(counts)), counts)
        self._tail = tail_price(targets.maturity, targets.log_moneyness)

    def price(self, log_variances: Floats) -> Priced:
        x = self._targets.log_moneyness
        values, prices = [np.zeros(len(self._lattice.strikes))], np.empty(len(x))
        variances = [self._variance(log_variances, period) for period in range(len(self.expiries))]
        for variance, expiry in zip(variances, self.expiries, strict=True):
            values.append(self._lattice.advance(values[-1], variance))
            prices[expiry] = self._lattice.read(values[-1], x[expiry])
        return Priced(log_variances, variances, values, with_tail(prices, self._tail))

    def linearise(self, priced: Priced) -> Linearised:
        gaps = np.abs(self._lattice.strikes - 1)
        relative_sizes = _size(priced.prices, np.abs(np.expm1(self._targets.log_moneyness))) / priced.prices
        size = position = np.zeros(len(gaps))
        transitions, quoted = [], np.empty(len(priced.prices))
        for period, expiry in enumerate(self.expiries):
            before, after = priced.values[period : period + 2]
            alive = slice(*_above(after, _NEGLIGIBLE / 100))
            moves = spline_basis(position[alive], _STATES, size[alive])
            basis = spline_basis(self._positions[period][alive], len(ANGLES), np.ones(len(moves)))
            responses = self._lattice.respond(before, priced.variances[period], moves, basis, alive)

            angles, (first, end) = self._angles[period], _above(after, _NEGLIGIBLE)
            low, high = max(angles[first + 1], LOWEST_ANGLE - 0.5), min(angles[end - 2], HIGHEST_ANGLE + 0.5)
            size, position = _size(np.maximum(after, _NEGLIGIBLE**2), gaps), (angles - low) / (high - low)
            states = (_projection() @ _resample(each, size[alive], position[alive]) for each in responses)
            transitions.append(Transition(*states))
            quoted[expiry] = (self._target_angles[expiry] - low) / (high - low)
        shape = len(self.expiries), _STATES
        return Linearised(transitions, SplineReadout(self._expiry, quoted, relative_sizes, shape))

    def _variance(self, log_variances: Floats, period: int) -> Floats:
        return np.exp(spline_values(log_variances[period], self._positions[period])) * self._periods[period]


@compiled()
def _above(values: Floats, least: float) -> tuple[int, int]:
    """The range of nodes whose price is above `least`, with one more on each side."""
    found = np.flatnonzero(values > min(least, values.max() / 100))
    return (found[0] - 1, found[-1] + 2) if len(found) else (0, len(values))


def _size(time_value: Floats, gap: Floats) -> Floats:
    """call * put / (call + put), the time value without its kink at the forward. `gap` is |K/F - 1|."""
    other = time_value + gap
    return time_value * other / (time_value + other)


@compiled()
def _resample(response: Singles, size: Floats, position: Floats) -> Floats:
    """`response` over `size`, interpolated from the nodes at `position` to the samples."""
    samples, below = np.empty((len(_SAMPLES), response.shape[1])), 0
    for row, sample in enumerate(_SAMPLES):
        while below < len(position) - 2 and position[below + 1] < sample:
            below += 1
        share = min(max((sample - position[below]) / (position[below + 1] - position[below]), 0.0), 1.0)
        lower, upper = (1 - share) / size[below], share / size[below + 1]
        for column in range(response.shape[1]):
            samples[row, column] = lower * response[below, column] + upper * response[below + 1, column]
    return samples
