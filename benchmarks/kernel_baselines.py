"""What the kernel is measured against: the same hedged call in NumPy, in scalar numba and in pfhedge.

Each gives the P&L of a call sold at the money at `VOL`, on a forward of 1 with no rates, and delta-hedged
at that vol. None pays for the costs, the split of the P&L or the quantiles that the kernel also works out.
"""

import math
from collections.abc import Callable, Iterator

import numba
import numpy as np
from scipy.special import ndtr

from compute.arrays import Floats
from compute.pricing import black
from compute.simulation.worlds import Heston
from compute.surface.local_vol import LocalVolGrid
from compute.vector.elementary import _TAIL
from compute.vector.rows import new_row

VOL, MATURITY, STEPS = 0.2, 1 / 12, 84
DT = MATURITY / STEPS
PREMIUM = float(black.price(1.0, 1.0, MATURITY, VOL, 1.0))
BLOCK = 16_384  # the fastest of the powers of two from 2,048 to 65,536


class LibraryMaths:
    """NumPy's fastest generator and SciPy's normal cdf, writing in place."""

    def __init__(self) -> None:
        self.generator = np.random.Generator(np.random.SFC64(1))

    def normals(self, out: Floats) -> None:
        self.generator.standard_normal(out=out)

    def cdf(self, z: Floats, out: Floats) -> None:
        ndtr(z, out=out)


class TunedMaths(LibraryMaths):
    """Those two are scalar loops inside. These are the kernel's own methods, on NumPy's vector functions."""

    def __init__(self) -> None:
        super().__init__()
        self._work = new_row(BLOCK)

    def normals(self, out: Floats) -> None:
        """Box-Muller through the tangent of the half angle, which NumPy vectorises, unlike sine and cosine."""
        self.generator.random(out=out)
        radius, tangent, work = out[: BLOCK // 2], out[BLOCK // 2 :], self._work[: BLOCK // 2]
        np.log(radius, out=radius)
        radius *= -8
        np.sqrt(radius, out=radius)
        tangent *= math.pi
        np.tan(tangent, out=tangent)
        np.square(tangent, out=work)
        work += 1
        np.divide(radius, work, out=work)
        tangent *= work
        radius *= -0.5
        radius += work

    def cdf(self, z: Floats, out: Floats) -> None:
        distance = np.abs(z, out=self._work)
        np.multiply(distance, _TAIL[0], out=out)
        for coefficient in _TAIL[1:-1]:
            out += coefficient
            out *= distance
        out += 1
        for _ in range(4):
            np.square(out, out=out)
        np.divide(0.5, out, out=out)
        np.subtract(0.5, out, out=out)
        np.copysign(out, z, out=out)
        out += 0.5


# Moves a block's log spots by one step each time that it is asked.
Walk = Callable[[Floats, LibraryMaths], Iterator[None]]


def numpy_pnl(walk: Walk, maths: LibraryMaths, paths: int) -> Floats:
    """`paths` is a multiple of `BLOCK`. Nothing is allocated inside the loop over steps."""
    pnl = np.full(paths, PREMIUM)
    log_spot, spot, next_spot, d1, delta = (new_row(BLOCK) for _ in range(5))
    for gains in pnl.reshape(-1, BLOCK):
        log_spot.fill(0.0)
        spot.fill(1.0)
        steps = walk(log_spot, maths)
        for step in range(STEPS):
            deviation = VOL * math.sqrt(MATURITY - step * DT)
            np.multiply(log_spot, 1 / deviation, out=d1)
            d1 += deviation / 2
            maths.cdf(d1, delta)
            next(steps)
            np.exp(log_spot, out=next_spot)
            np.subtract(next_spot, spot, out=spot)
            spot *= delta
            gains += spot
            spot, next_spot = next_spot, spot
        gains -= np.maximum(spot - 1, 0.0)
    return pnl


def gbm_walk(log_spot: Floats, maths: LibraryMaths) -> Iterator[None]:
    z = new_row(BLOCK)
    while True:
        maths.normals(z)
        z *= VOL * math.sqrt(DT)
        z -= VOL**2 * DT / 2
        log_spot += z
        yield


def local_vol_walk(grid: LocalVolGrid, log_spot: Floats, maths: LibraryMaths) -> Iterator[None]:
    """The axis is uniform, so two `take`s replace the search that `np.interp` would make."""
    z, place, variance = (new_row(BLOCK) for _ in range(3))
    node = np.empty(BLOCK, np.intp)
    for low, spacing, values in zip(grid.low, grid.spacing, grid.variance * DT, strict=True):
        slopes = np.diff(values, append=values[-1])
        intercepts = values - slopes * np.arange(len(values))
        np.subtract(log_spot, low, out=place)
        place *= 1 / spacing
        place.clip(0, len(values) - 1, out=place)
        np.copyto(node, place, casting="unsafe")
        place *= slopes.take(node, out=variance, mode="wrap")
        intercepts.take(node, out=variance, mode="wrap")
        variance += place
        maths.normals(z)
        z *= np.sqrt(variance, out=place)
        variance *= 0.5
        z -= variance
        log_spot += z
        yield


def heston_walk(world: Heston, log_spot: Floats, maths: LibraryMaths) -> Iterator[None]:
    """Andersen's QE step with its martingale correction, the exponential branch only where it is needed."""
    decay = math.exp(-world.kappa * DT)
    floor, spread = world.theta * (1 - decay), world.vol_of_vol**2 * (1 - decay) / world.kappa
    ratio = world.rho / world.vol_of_vol
    k2, k3 = (world.kappa * ratio - 0.5) * DT / 2 + ratio, (1 - world.rho**2) * DT / 2
    tilt = k2 + k3 / 2
    now = new_row(BLOCK, world.vol**2)
    z, mean, central, random, later, work = (new_row(BLOCK) for _ in range(6))
    while True:
        maths.normals(z)
        np.multiply(now, decay, out=mean)
        mean += floor
        np.subtract(mean, spread / 2, out=central)
        central *= mean
        central += spread * floor / 4  # m^2 (1 - psi / 2)
        rare = np.flatnonzero(mean < (spread + math.sqrt(spread * max(spread - 3 * floor, 0))) / 3)
        central[rare] = 0.0
        np.sqrt(central, out=central)
        np.subtract(mean, central, out=random)
        np.sqrt(random, out=later)
        later *= z
        later += np.sqrt(central, out=work)
        np.square(later, out=later)
        random *= -2 * tilt
        random += 1
        central /= random
        central *= tilt
        np.log(random, out=random)
        random *= 0.5
        central -= random  # the log of the expected growth
        if len(rare):
            scale = (mean[rare] + spread * (1 - floor / (2 * mean[rare]))) / 2
            alive = mean[rare] / scale
            later[rare] = scale * np.maximum(np.log(alive / ndtr(-z[rare])), 0.0)
            central[rare] = np.log(1 - alive + alive / (1 - tilt * scale))
        log_spot -= central
        log_spot += np.multiply(later, k2, out=work)
        log_spot -= np.multiply(now, k3 / 2, out=work)
        now += later
        now *= k3
        maths.normals(z)
        z *= np.sqrt(now, out=now)
        log_spot += z
        now, later = later, now
        yield


@numba.njit(fastmath=True)
def scalar_numba_pnl(generator: np.random.Generator, paths: int) -> Floats:
    """One path at a time, under geometric Brownian motion."""
    deviations = VOL * np.sqrt(MATURITY - DT * np.arange(STEPS))
    pnl = np.empty(paths)
    for path in range(paths):
        log_spot, spot, gain = 0.0, 1.0, PREMIUM
        for deviation in deviations:
            delta = math.erfc(-(log_spot / deviation + deviation / 2) / math.sqrt(2)) / 2
            log_spot += VOL * math.sqrt(DT) * generator.standard_normal() - VOL**2 * DT / 2
            next_spot = math.exp(log_spot)
            gain += delta * (next_spot - spot)
            spot = next_spot
        pnl[path] = gain - max(spot - 1, 0.0)
    return pnl


def pfhedge_pnl(paths: int) -> Floats:
    """Under geometric Brownian motion, in float64 on one thread. ImportError if pfhedge is not installed."""
    import torch
    from pfhedge.instruments import BrownianStock, EuropeanOption
    from pfhedge.nn import BlackScholes, Hedger

    torch.set_num_threads(1)
    torch.manual_seed(1)
    call = EuropeanOption(BrownianStock(sigma=VOL, dt=DT, dtype=torch.float64), maturity=MATURITY)
    model = BlackScholes(call)
    hedger, parts = Hedger(model, model.inputs()), []
    with torch.no_grad():
        for _ in range(paths // 2048):
            call.simulate(n_paths=2048)
            parts.append(hedger.compute_pl(call))
    return PREMIUM + torch.cat(parts).numpy()
