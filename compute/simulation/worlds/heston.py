"""Heston's model, dv = kappa (theta - v) dt + vol_of_vol sqrt(v) dW, by Andersen's (2008) QE scheme."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.arrays import Floats, Ints
from compute.simulation.clock import Date
from compute.simulation.paths import SPOT_STREAM, VOL_STREAM, Paths, World, at_least
from compute.simulation.vector.elementary import log, normal_cdf
from compute.simulation.vector.rows import inlined, kernel
from compute.simulation.worlds.gbm import lognormal_step

_LEAST_STEPS, _LEAST_STEPS_A_YEAR = 16, 64
# The scheme divides by the vol of vol. Below this the variance follows its mean.
_NO_VOL_OF_VOL = 1e-5
# Where variance over squared mean passes this, the next variance is exponential with a mass at zero.
_CRITICAL_PSI = 1.5
_TINY = 1e-100


class _Scheme(NamedTuple):
    """Given v, the next variance has mean m = `floor + decay v` and variance `spread (m - floor / 2)`."""

    floor: float
    decay: float
    spread: float
    # Andersen's K2, and K3 = K4, for the trapezoid rule.
    k2: float
    k3: float
    drift: float

    def critical_variance(self) -> float:
        """The v below which psi, the variance over the squared mean, is past its critical value."""
        discriminant = self.spread * (self.spread - 2 * _CRITICAL_PSI * self.floor)
        if discriminant <= 0:
            return 0.0
        mean = (self.spread + math.sqrt(discriminant)) / (2 * _CRITICAL_PSI)
        return (mean - self.floor) / (self.decay + _TINY)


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
        dt, theta, xi = date.step, self.theta, self.vol_of_vol
        decay = math.exp(-self.kappa * dt)
        memory = -math.expm1(-self.kappa * dt) / self.kappa if self.kappa else dt
        if xi < _NO_VOL_OF_VOL:
            excess = paths.state[0] - theta
            lognormal_step(paths, date, theta * dt + excess * memory)
            paths.state.fill(theta + excess * decay)
            return
        scheme = _Scheme(
            floor=theta * self.kappa * memory + _TINY,
            decay=decay,
            spread=xi**2 * memory,
            k2=(self.kappa * self.rho / xi - 0.5) * dt / 2 + self.rho / xi,
            k3=(1 - self.rho**2) * dt / 2,
            drift=date.excess_drift,
        )
        normals = paths.draws.normals(date.index, SPOT_STREAM), paths.draws.normals(date.index, VOL_STREAM)
        # A vector loop pays for both sides of a branch, so the few paths near zero get a loop of their own.
        critical = scheme.critical_variance()
        (near_zero,) = (paths.state < critical).nonzero()
        _quadratic_step(paths.log_spot, paths.state, *normals, scheme, critical)
        if len(near_zero):
            _exponential_step(paths.log_spot, paths.state, *normals, scheme, near_zero)

    def current_vol(self, paths: Paths, date: Date) -> Floats:
        return np.sqrt(paths.state)

    def path_steps(self, maturity: float, hedge_steps: int) -> int:
        return at_least(max(_LEAST_STEPS, _LEAST_STEPS_A_YEAR * maturity), hedge_steps)


@inlined
def _log_return(now: float, later: float, log_growth: float, normal: float, scheme: _Scheme) -> float:
    """`log_growth` is ln E[exp((k2 + k3 / 2) later)]. Taking it off is the martingale correction."""
    mean = scheme.drift + scheme.k2 * later - scheme.k3 * now / 2 - log_growth
    return mean + math.sqrt(scheme.k3 * (now + later)) * normal


@kernel
def _quadratic_step(
    log_spot: Floats,
    variance: Floats,
    spot_normals: Floats,
    vol_normals: Floats,
    scheme: _Scheme,
    critical: float,
) -> None:
    """The next variance is (sqrt(central) + sqrt(random) z)^2. Each `abs` guards against rounding."""
    tilt = scheme.k2 + scheme.k3 / 2
    for path in range(len(log_spot)):
        now = variance[path]
        if not now < critical:
            mean = scheme.floor + scheme.decay * now
            central = math.sqrt(mean**2 - scheme.spread * (mean - scheme.floor / 2) / 2)
            random = abs(mean - central)
            z = vol_normals[path]
            later = abs(central + z * (2 * math.sqrt(central * random) + z * random))
            squeeze = 1 - 2 * tilt * random
            log_growth = tilt * central / squeeze - log(squeeze) / 2
            log_spot[path] += _log_return(now, later, log_growth, spot_normals[path], scheme)
            variance[path] = later


@kernel
def _exponential_step(
    log_spot: Floats,
    variance: Floats,
    spot_normals: Floats,
    vol_normals: Floats,
    scheme: _Scheme,
    paths: Ints,
) -> None:
    """The next variance is zero, or else exponential."""
    tilt = scheme.k2 + scheme.k3 / 2
    for path in paths:
        now = variance[path]
        mean = scheme.floor + scheme.decay * now
        scale = (mean + scheme.spread * (1 - scheme.floor / (2 * mean))) / 2
        alive, tail = mean / scale, normal_cdf(-vol_normals[path])
        later = scale * log(alive / tail) if tail < alive else 0.0
        log_growth = log(1 - alive + alive / (1 - tilt * scale)) if tilt * scale < 1 else math.nan
        log_spot[path] += _log_return(now, later, log_growth, spot_normals[path], scheme)
        variance[path] = later
