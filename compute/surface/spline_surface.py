"""The surface of a vol grid: 1 / vol as a spline in the root of maturity and in distance from the money.

Let v be vol sqrt(T), r = 1 / v, and m = ln(K/F) / v the distance. With primes for derivatives by m,

    there is no calendar arbitrage    where r falls with maturity at a fixed m,
    and no butterfly arbitrage        where (1 - v'^2 / 4) (r - m r') >= r''.

But for the small v'^2 / 4, both are linear in r. So a weighted mean of sound smiles is sound, and it keeps
their shape. Between two tenors the weights are those of a quadratic Bezier curve. Before the first the smile
stays as it is, and after the last the same variance is added at every distance; both keep the conditions.
"""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.interpolate import BSpline, PPoly

from compute.arrays import Floats, Real
from compute.jit import compiled
from compute.surface.coverage import FittedSurface

_MAX_ITERATIONS, _TOLERANCE = 60, 1e-9  # on the last Newton step, whose square is the error that is left


def cubic(knots: Floats, coefficients: Floats) -> BSpline:
    """The cubic spline on these distinct knots, which has two more coefficients than knots."""
    clamped = np.concatenate([knots[[0, 0, 0]], knots, knots[[-1, -1, -1]]])
    return BSpline.construct_fast(clamped, np.ascontiguousarray(coefficients), 3)


def bezier(share: Real) -> Floats:
    """The weights of a period's first, middle and last smile, that share of the way through it."""
    return np.array([(1 - share) ** 2, 2 * share * (1 - share), share**2])


@dataclass(frozen=True, eq=False)
class SplineSurface(FittedSurface):
    """`inverse_vols` has a spline on the knots `distances` for each of `root_times`, and one between each two.

    Vol is level beyond the knots, where no price is worth anything.
    """

    root_times: Floats
    distances: Floats
    inverse_vols: Floats

    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        weights, _, added = self._weights(maturity)
        x = np.array(log_moneyness, dtype=float)
        v = _deviations(self.distances, self._blend(weights), added, x.ravel())
        return v.reshape(x.shape) / np.sqrt(maturity)

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        weights, paces, added = self._weights(maturity)
        smile, growth, x = self._blend(weights), self._blend(paces), np.array(log_moneyness, dtype=float)
        v = _deviations(self.distances, smile, added, x.ravel())
        late_pace = self._late_pace if added else 0.0
        return _local_vols(self.distances, smile, growth, late_pace, x.ravel() / v, v).reshape(x.shape)[()]

    def _weights(self, maturity: float) -> tuple[Floats, Floats, float]:
        """Each smile's weight in r and in its derivative by maturity, and the variance that is added."""
        knots, (weights, paces) = self.root_times, np.zeros((2, len(self._pieces)))
        root = min(np.sqrt(maturity), knots[-1])
        if root <= knots[0]:
            weights[0] = 1 / root
        else:
            period = int(knots.searchsorted(root)) - 1
            length, smiles = knots[period + 1] - knots[period], slice(2 * period, 2 * period + 3)
            share = (root - knots[period]) / length
            weights[smiles] = bezier(share) / root
            paces[smiles] = 2 * (share - 1) / length, 2 * (1 - 2 * share) / length, 2 * share / length
        added = self._late_pace * (maturity - root**2) if np.sqrt(maturity) > root else 0.0
        return weights, (paces - weights) / (2 * root**2), added

    def _blend(self, weights: Floats) -> Floats:
        return (weights @ self._pieces.reshape(len(weights), -1)).reshape(self._pieces.shape[1:])

    @cached_property
    def _pieces(self) -> Floats:
        """Each smile as a cubic after each knot, highest power first."""
        spline = cubic(self.distances, self.inverse_vols.reshape(2 * len(self.root_times) - 1, -1).T)
        return np.stack(
            [spline(self.distances[:-1], n).T / factorial(n) for n in (3, 2, 1, 0)], axis=1
        ).copy()

    @cached_property
    def _late_pace(self) -> float:
        return float(PPoly.construct_fast(self._pieces[-1], self.distances)(0.0) ** -2)


@compiled()
def _local_vols(
    knots: Floats, smile: Floats, growth: Floats, late_pace: float, distances: Floats, deviations: Floats
) -> Floats:
    """Dupire's formula at each m and v. NaN where the coefficients allow arbitrage."""
    vols = np.empty(len(distances))
    for each in range(len(vols)):
        m, v = distances[each], deviations[each]
        held = min(max(m, knots[0]), knots[-1])
        i = min(np.searchsorted(knots, held, side="right"), len(knots) - 1) - 1
        t, cube, square, slope = held - knots[i], smile[0, i], smile[1, i], smile[2, i]
        r = ((cube * t + square) * t + slope) * t + smile[3, i]
        r_m = (3 * cube * t + 2 * square) * t + slope if held == m else 0.0
        r_mm = 6 * cube * t + 2 * square if held == m else 0.0
        r_t = ((growth[0, i] * t + growth[1, i]) * t + growth[2, i]) * t + growth[3, i]
        w_t = late_pace or -2 * r_t / r**3
        v_m = -r_m / (r**3 * v)
        v_mm = (3 * r_m**2 / r**4 - r_mm / r**3 - v_m**2) / v
        x_m = v + m * v_m
        vols[each] = x_m * np.sqrt(w_t / (v * x_m * (1 - v_m**2 / 4) + v * v_mm - 2 * v_m**2))
    return vols


@compiled()
def _deviations(knots: Floats, pieces: Floats, added: float, log_moneyness: Floats) -> Floats:
    """v at each strike: the root of m v(m) = ln(K/F), by Newton's method kept inside a shrinking bracket."""
    width = knots[-1] - knots[-2]
    last = ((pieces[0, -1] * width + pieces[1, -1]) * width + pieces[2, -1]) * width + pieces[3, -1]
    at_knots = np.sqrt(1 / np.append(pieces[3], last) ** 2 + added)
    strikes = knots * at_knots
    deviations = np.empty(len(log_moneyness))
    for each, x in enumerate(log_moneyness):
        i = np.searchsorted(strikes, x) - 1
        if i < 0 or i >= len(knots) - 1:
            deviations[each] = at_knots[max(i, 0)] if x == x else np.nan
            continue
        low, high = 0.0, knots[i + 1] - knots[i]
        t, step, v = high * (x - strikes[i]) / (strikes[i + 1] - strikes[i]), 1.0, 0.0
        for _ in range(_MAX_ITERATIONS):
            r = ((pieces[0, i] * t + pieces[1, i]) * t + pieces[2, i]) * t + pieces[3, i]
            v = np.sqrt(1 / (r * r) + added)
            if abs(step) < _TOLERANCE:
                break
            slope = -((3 * pieces[0, i] * t + 2 * pieces[1, i]) * t + pieces[2, i]) / (r * r * r * v)
            miss = (knots[i] + t) * v - x
            low, high = (low, t) if miss > 0 else (t, high)
            step = miss / (v + (knots[i] + t) * slope)
            t = t - step if low - _TOLERANCE <= t - step <= high + _TOLERANCE else (low + high) / 2
        deviations[each] = v
    return deviations
