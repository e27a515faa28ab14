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
        smile, _, added = self._smile(maturity)
        root, x = np.sqrt(maturity), np.array(log_moneyness, dtype=float)
        return _deviations(self.distances, smile, added, x.ravel()).reshape(x.shape) / root

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        smile, growth, added = self._smile(maturity)
        v = self.implied_vol(maturity, log_moneyness) * np.sqrt(maturity)
        m = log_moneyness / v
        held = np.clip(m, self.distances[0], self.distances[-1])
        spline = PPoly.construct_fast(smile, self.distances)
        r, r_m, r_mm = spline(held), spline(held, 1) * (held == m), spline(held, 2) * (held == m)
        w_t = -2 * PPoly.construct_fast(growth, self.distances)(held) / r**3 if not added else self._late_pace
        v_m = -r_m / (r**3 * v)
        v_mm = (3 * r_m**2 / r**4 - r_mm / r**3 - v_m**2) / v
        x_m = v + m * v_m
        with np.errstate(invalid="ignore"):  # NaN where the coefficients allow arbitrage
            return x_m * np.sqrt(w_t / (v * x_m * (1 - v_m**2 / 4) + v * v_mm - 2 * v_m**2))

    def _smile(self, maturity: float) -> tuple[Floats, Floats, float]:
        """The pieces of r and of its derivative by maturity, and the variance that is added to it."""
        knots = self.root_times
        root = min(np.sqrt(maturity), knots[-1])
        if root <= knots[0]:
            return self._pieces[0] / root, -self._pieces[0] / (2 * root**3), 0.0
        period = int(np.searchsorted(knots, root)) - 1
        length = knots[period + 1] - knots[period]
        share = (root - knots[period]) / length
        first, middle, last = self._pieces[2 * period : 2 * period + 3]
        early, late = first + share * (middle - first), middle + share * (last - middle)
        smile = (early + share * (late - early)) / root
        added = self._late_pace * (maturity - root**2) if np.sqrt(maturity) > root else 0.0
        return smile, (2 * (late - early) / length - smile) / (2 * root**2), added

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
