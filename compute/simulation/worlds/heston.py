"""Heston's model, dv = kappa (theta - v) dt + vol_of_vol sqrt(v) dW, by Andersen's (2008) QE scheme."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from compute.arrays import Floats, Ints
from compute.hedging.timeline import Date, Timeline, at_least
from compute.simulation.paths import SPOT_STREAM, VOL_STREAM, Paths, World
from compute.simulation.worlds.gbm import lognormal_step
from compute.time import CalendarTime
from compute.vector.elementary import log, log1p, normal_cdf
from compute.vector.hints import interleave_loops_above
from compute.vector.precision import by_precision
from compute.vector.rows import inlined, kernel

_LEAST_STEPS, _LEAST_STEPS_A_YEAR = 16, 64
# The scheme divides by the vol of vol. Below this the variance follows its mean.
_NO_VOL_OF_VOL = 1e-5
# Where variance over squared mean passes this, the next variance is exponential with a mass at zero.
_CRITICAL_PSI = 1.5
_NONE = np.zeros(0, np.int64)
_TINY, _HUGE = 1e-100, 1e30
# Single precision follows a variance that moves by this share of itself in a step.
_LEAST_MOVE = 1e-4
# The fourth power of a number below this is lost in rounding.
_SLIGHT, _SLIGHT_SINGLE = 2.0**-13, 2.0**-6


class _Scheme(NamedTuple):
    """Given v, the next variance has mean m = `v + floor - pull v` and variance `spread (m - floor / 2)`."""

    floor: float
    pull: float
    spread: float
    # Andersen's A = K2 + K4 / 2, and K3 = K4, for the trapezoid rule.
    tilt: float
    k3: float
    critical: float  # the v below which psi, the variance over the squared mean, is past its critical value


@dataclass(frozen=True)
class Heston(World):
    """The variance starts at `vol` squared, and `theta` is a variance."""

    vol: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float

    def start(self, paths: Paths) -> None:
        paths.state.fill(self.vol**2)

    def advance(self, paths: Paths, date: Date) -> None:
        if self.vol_of_vol < _NO_VOL_OF_VOL:
            self._follow_the_mean(paths, date)
            return
        scheme = _scheme(self.kappa, self.theta, self.vol_of_vol, self.rho, round(date.step.years, 15))
        normals = paths.draws.normals(date.index, SPOT_STREAM), paths.draws.normals(date.index, VOL_STREAM)
        # A vector loop pays for both sides of a branch, so the few paths near zero get a loop of their own.
        near_zero = (paths.state < scheme.critical).nonzero()[0] if scheme.critical > 0 else _NONE
        _quadratic_step(paths.log_spot, paths.state, *normals, scheme, date.excess_drift)
        if len(near_zero):
            _exponential_step(paths.log_spot, paths.state, *normals, scheme, date.excess_drift, near_zero)

    def current_vol(self, paths: Paths, date: Date) -> Floats:
        return np.sqrt(paths.state)

    def shocks(self, paths: Paths, date: Date) -> tuple[Floats | None, Floats | None]:
        """The scheme draws only that part of the spot's move which the variance does not explain."""
        own, shared = super().shocks(paths, date)
        if own is None or shared is None:
            return own, shared
        rest = math.sqrt(1 - self.rho**2)
        return self.rho * shared + rest * own, rest * shared - self.rho * own

    def path_steps(self, maturity: CalendarTime, hedge_steps: int) -> int:
        return at_least(max(_LEAST_STEPS, _LEAST_STEPS_A_YEAR * maturity.years), hedge_steps)

    def suits_single(self, timeline: Timeline) -> bool:
        step = timeline.maturity.years / timeline.steps
        return self.vol_of_vol * math.sqrt(step / max(self.vol**2, self.theta)) >= _LEAST_MOVE

    def _follow_the_mean(self, paths: Paths, date: Date) -> None:
        excess = float(paths.state[0]) - self.theta
        lognormal_step(
            paths, date, self.theta * date.step.years + excess * _memory(self.kappa, date.step.years)
        )
        paths.state.fill(self.theta + excess * math.exp(-self.kappa * date.step.years))


def _memory(kappa: float, dt: float) -> float:
    """The integral of exp(-kappa t) over a step."""
    return -math.expm1(-kappa * dt) / kappa if kappa else dt


@lru_cache(maxsize=1)
def _scheme(kappa: float, theta: float, xi: float, rho: float, dt: float) -> _Scheme:
    floor, decay = theta * kappa * _memory(kappa, dt) + _TINY, math.exp(-kappa * dt)
    spread = xi**2 * _memory(kappa, dt)
    discriminant = spread * (spread - 2 * _CRITICAL_PSI * floor)
    critical_mean = (spread + math.sqrt(discriminant)) / (2 * _CRITICAL_PSI) if discriminant > 0 else floor
    k2, k3 = (kappa * rho / xi - 0.5) * dt / 2 + rho / xi, (1 - rho**2) * dt / 2
    critical = min((critical_mean - floor) / (decay + _TINY), _HUGE)
    return _Scheme(floor, kappa * _memory(kappa, dt), spread, k2 + k3 / 2, k3, critical)


@inlined
def _log_return(now: float, later: float, surprise: float, normal: float, scheme: _Scheme) -> float:
    """`surprise` is tilt later - ln E[exp(tilt later)], which holds the martingale correction."""
    variance = scheme.k3 * (now + later)
    return surprise - variance / 2 + math.sqrt(variance) * normal


@inlined
def _squeezed(q: float, slight: bool) -> tuple[float, float]:
    """q / (1 - q) and ln(1 - q). Their series save two divisions, which are what the step waits on."""
    if slight:
        return q * (1 + q * (1 + q * (1 + q))), -q * (1 + q * (1 / 2 + q * (1 / 3 + q / 4)))
    return q / (1 - q), log1p(-q)


@kernel
def _quadratic_step(
    log_spot: Floats,
    variance: Floats,
    spot_normals: Floats,
    vol_normals: Floats,
    scheme: _Scheme,
    drift: float,
) -> None:
    """A loop for each case, or it would pay for both. `random` is under half of `spread`, which bounds the squeeze."""
    if abs(scheme.tilt) * scheme.spread < by_precision(variance[0], _SLIGHT_SINGLE, _SLIGHT):
        _quadratic_loop(log_spot, variance, spot_normals, vol_normals, scheme, drift, True)
    else:
        _quadratic_loop(log_spot, variance, spot_normals, vol_normals, scheme, drift, False)


@inlined
def _quadratic_loop(
    log_spot: Floats, variance: Floats, spot_normals: Floats, vol_normals: Floats,
    scheme: _Scheme, drift: float, slight: bool,
) -> None:  # fmt: skip
    """The next variance is (sqrt(central) + sqrt(random) z)^2, which is `central + shock`.

    Andersen's terms are large and nearly cancel. Here each is as small as the step, so that none loses its digits.
    """
    for path in range(len(log_spot)):
        now = variance[path]
        if not now < scheme.critical:
            reversion = scheme.floor - scheme.pull * now
            mean = now + reversion
            half_variance = scheme.spread / 2 * (mean - scheme.floor / 2)
            central = math.sqrt(mean * mean - half_variance)
            random = half_variance / (mean + central)
            z = vol_normals[path]
            shock = z * (2 * math.sqrt(central * random) + z * random)
            later = abs(now + (reversion - random + shock))  # rounding can take it just below zero
            ratio, log_rest = _squeezed(2 * scheme.tilt * random, slight)
            surprise = scheme.tilt * (shock - central * ratio) + log_rest / 2
            log_spot[path] += drift + _log_return(now, later, surprise, spot_normals[path], scheme)
            variance[path] = later
    interleave_loops_above()


@kernel
def _exponential_step(
    log_spot: Floats,
    variance: Floats,
    spot_normals: Floats,
    vol_normals: Floats,
    scheme: _Scheme,
    drift: float,
    paths: Ints,
) -> None:
    """The next variance is zero, or else exponential. This loop is scalar, so double costs it nothing."""
    tilt = scheme.tilt
    for path in paths:
        now, z, normal = (
            np.float64(variance[path]),
            np.float64(vol_normals[path]),
            np.float64(spot_normals[path]),
        )
        mean = scheme.floor + (1 - scheme.pull) * now
        scale = (mean + scheme.spread * (1 - scheme.floor / (2 * mean))) / 2
        alive, tail = mean / scale, normal_cdf(-z)
        later = scale * log(alive / tail) if tail < alive else 0.0
        log_growth = log(1 - alive + alive / (1 - tilt * scale)) if tilt * scale < 1 else math.nan
        log_spot[path] += drift + _log_return(now, later, tilt * later - log_growth, normal, scheme)
        variance[path] = later
