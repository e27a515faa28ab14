"""Heston's model, dv = kappa (theta - v) dt + vol_of_vol sqrt(v) dW, by Andersen's (2008) QE scheme."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.arrays import Floats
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


class _Coefficients(NamedTuple):
    """Given v, the next variance has mean `mean + decay v` and variance `spread + spread_slope v`."""

    decay: float
    mean: float
    spread: float
    spread_slope: float
    # Andersen's K2, and K3 = K4, for the trapezoid rule.
    k2: float
    k3: float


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
        coefficients = _Coefficients(
            decay=decay,
            mean=theta * self.kappa * memory + _TINY,
            spread=theta * self.kappa * (xi * memory) ** 2 / 2,
            spread_slope=xi**2 * decay * memory,
            k2=(self.kappa * self.rho / xi - 0.5) * dt / 2 + self.rho / xi,
            k3=(1 - self.rho**2) * dt / 2,
        )
        normals = paths.draws.normals(date.index, SPOT_STREAM), paths.draws.normals(date.index, VOL_STREAM)
        _step(paths.log_spot, paths.state, *normals, coefficients, date.excess_drift)

    def current_vol(self, paths: Paths, date: Date) -> Floats:
        return np.sqrt(paths.state)

    def path_steps(self, maturity: float, hedge_steps: int) -> int:
        return at_least(max(_LEAST_STEPS, _LEAST_STEPS_A_YEAR * maturity), hedge_steps)


@inlined
def _quadratic(mean: float, psi: float, z: float, tilt: float) -> tuple[float, float]:
    """The next variance v' as the square of a normal, and ln E[exp(tilt v')]."""
    central = mean * math.sqrt(1 - psi / 2)
    random = mean - central
    squeeze = 1 - 2 * tilt * random
    next_variance = (math.sqrt(central) + math.sqrt(random) * z) ** 2
    return next_variance, tilt * central / squeeze - log(squeeze) / 2


@inlined
def _exponential(mean: float, psi: float, z: float, tilt: float) -> tuple[float, float]:
    """The same when v' is zero or exponential."""
    scale, alive = mean * (psi + 1) / 2, 2 / (psi + 1)
    tail = normal_cdf(-z)
    squeeze = 1 - tilt * scale
    growth = 1 - alive + alive / squeeze if squeeze > 0 else math.nan
    return scale * log(alive / tail) if tail < alive else 0.0, log(growth)


@kernel
def _step(
    log_spot: Floats,
    variance: Floats,
    spot_normals: Floats,
    vol_normals: Floats,
    c: _Coefficients,
    drift: float,
) -> None:
    tilt = c.k2 + c.k3 / 2
    for path in range(len(log_spot)):
        now = variance[path]
        mean = c.mean + c.decay * now
        psi = (c.spread + c.spread_slope * now) / mean**2
        if psi <= _CRITICAL_PSI:
            later, log_growth = _quadratic(mean, psi, vol_normals[path], tilt)
        else:
            later, log_growth = _exponential(mean, psi, vol_normals[path], tilt)
        # Taking off the log of the expected growth is the martingale correction.
        shift = drift + c.k2 * later - c.k3 * now / 2 - log_growth
        log_spot[path] += shift + math.sqrt(c.k3 * (now + later)) * spot_normals[path]
        variance[path] = later
