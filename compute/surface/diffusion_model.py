"""The dense surface's prices at the quotes, and how they move with its parameters."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.arrays import Floats
from compute.surface.diffusion import (
    ANGLES,
    HIGHEST_ANGLE,
    LOWEST_ANGLE,
    lattice_for,
    spline_position,
    with_tail,
)
from compute.surface.riccati import Transition
from compute.surface.splines import spline_basis
from compute.surface.targets import Targets

# A small change in an expiry's prices, relative to their size, is smooth. It is therefore carried to the
# next expiry as a spline with this many coefficients, over the strikes whose price is not negligible.
_STATES = 52
_NEGLIGIBLE = 1e-8
_SAMPLES = np.linspace(0.0, 1.0, 2 * _STATES)
_PROJECTION = np.linalg.pinv(spline_basis(_SAMPLES, _STATES))


@dataclass(frozen=True, eq=False)
class Priced:
    """`values` has the prices on the lattice today and at each expiry; `prices` has those of the targets."""

    log_variances: Floats
    values: list[Floats]
    prices: Floats


@dataclass(frozen=True, eq=False)
class Linearised:
    """For each expiry, its state's transition, and the matrix from that state to its targets' log prices."""

    transitions: list[Transition]
    readouts: list[Floats]


class DiffusionModel:
    """For targets in order of maturity. `expiries` has the slice of them that belongs to each."""

    def __init__(self, targets: Targets, scales: Floats) -> None:
        maturities, starts = np.unique(targets.maturity, return_index=True)
        self.expiries = [slice(*ends) for ends in pairwise([*starts, len(targets.maturity)])]
        self._targets, self._scales = targets, scales
        self._periods = np.diff(maturities, prepend=0.0)
        self._lattice = lattice_for(maturities, scales)
        self._bases = [
            spline_basis(spline_position(self._lattice.log_strikes, s), len(ANGLES)) for s in scales
        ]

    def price(self, log_variances: Floats) -> Priced:
        x = self._targets.log_moneyness
        values, prices = [np.zeros(len(self._lattice.strikes))], np.empty(len(x))
        for period, expiry in enumerate(self.expiries):
            values.append(self._lattice.advance(values[-1], self._variance(log_variances, period)))
            prices[expiry] = self._lattice.read(values[-1], x[expiry])
        return Priced(log_variances, values, with_tail(prices, self._targets.maturity, x))

    def linearise(self, priced: Priced) -> Linearised:
        nodes, x = self._lattice.log_strikes, self._targets.log_moneyness
        relative_sizes = _size(priced.prices, x) / priced.prices
        moves = np.zeros((len(nodes), _STATES))
        transitions, readouts = [], []
        for period, expiry in enumerate(self.expiries):
            before, after = priced.values[period : period + 2]
            variance = self._variance(priced.log_variances, period)
            alive = _above(after, _NEGLIGIBLE / 100)
            response = self._lattice.respond(before, variance, moves, self._bases[period], alive)

            size = _size(np.maximum(after, _NEGLIGIBLE**2), nodes)
            angles = np.arcsinh(np.append(nodes, x[expiry]) / self._scales[period])
            low, high = angles[_above(after, _NEGLIGIBLE)][[1, -2]]
            low, high = max(low, LOWEST_ANGLE - 0.5), min(high, HIGHEST_ANGLE + 0.5)
            position = (angles - low) / (high - low)
            state = _PROJECTION @ _resample(response, size[alive], position[alive])
            transitions.append(Transition(state[:, :_STATES], state[:, _STATES:]))

            basis = spline_basis(position, _STATES)
            moves = basis[: len(nodes)] * size[:, None]
            readouts.append(basis[len(nodes) :] * relative_sizes[expiry, None])
        return Linearised(transitions, readouts)

    def _variance(self, log_variances: Floats, period: int) -> Floats:
        return np.exp(self._bases[period] @ log_variances[period]) * self._periods[period]


def _above(values: Floats, least: float) -> slice:
    """The nodes whose price is above `least`, and one more on each side."""
    first, last = np.flatnonzero(values > min(least, values.max() / 100))[[0, -1]]
    return slice(first - 1, last + 2)


def _size(time_value: Floats, log_moneyness: Floats) -> Floats:
    """call * put / (call + put), which is the time value without its kink at the forward."""
    other = time_value + np.abs(np.expm1(log_moneyness))
    return time_value * other / (time_value + other)


def _resample(response: Floats, size: Floats, position: Floats) -> Floats:
    """`response` over `size`, interpolated from the nodes at `position` to the samples."""
    place = np.interp(_SAMPLES, position, np.arange(len(position)))
    below = np.minimum(place.astype(np.int64), len(position) - 2)
    share = place - below
    return (
        response[below] * ((1 - share) / size[below])[:, None]
        + response[below + 1] * (share / size[below + 1])[:, None]
    )
