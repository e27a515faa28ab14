"""The sparse fit: every expiry of an extended SSVI surface at once.

As in Mingone (2022), "No arbitrage global parametrization for the eSSVI volatility surface", the unknowns
range over a box of which every point is free of arbitrage. Each expiry has three:

    pace    ln of the forward variance at the money since the expiry before
    spread  how much the sum of the wing slopes grows, as a share of the most that calendar order allows
    tilt    the share of that growth which goes to the right wing
"""

import numpy as np
from scipy.optimize import least_squares

from compute.arrays import Floats
from compute.pricing import black
from compute.surface.coverage import Coverage
from compute.surface.ssvi import SsviSurface, total_variance
from compute.surface.targets import Targets

# Three numbers cannot follow a smile closely. The misfit to allow, as a share of vol, is this polynomial
# in the number of standard deviations from the money.
_MISFIT = (0.001, 0.006, 0.002)
_LOWER, _START, _UPPER = (np.log(0.003**2), 0.0, 0.001), (0.0, 0.45, 0.2), (np.log(10.0**2), 1.0, 0.999)
# A faint pull to the start, which settles what the quotes leave open.
_PULL = (0.05, 0.2, 0.2)
_BUMP = 1e-7


def fit_ssvi(targets: Targets) -> SsviSurface:
    """The surface nearest to the targets' vols, with far misses discounted. Every bid must be positive."""
    coverage = Coverage.of(np.unique(targets.maturity), targets.maturity, targets.log_moneyness)
    expiry = np.searchsorted(coverage.maturities, targets.maturity)
    periods = np.diff(coverage.maturities, prepend=0.0)
    variances = targets.atm_variances()
    tolerance = _vol_tolerance(targets, variances[expiry])
    lower, start, upper, pull = (np.repeat(each, len(periods)) for each in (_LOWER, _START, _UPPER, _PULL))
    start[: len(periods)] = np.log(np.diff(variances, prepend=0.0) / periods)
    start = np.clip(start, lower, upper)

    def misses(unknowns: Floats) -> Floats:
        theta, left, right = (each[..., expiry] for each in _slices(unknowns, periods))
        vol = np.sqrt(total_variance(theta, left, right, targets.log_moneyness) / targets.maturity)
        miss = (vol - targets.vol) / tolerance
        softened = miss * np.sqrt(2 / (1 + np.sqrt(1 + miss**2)))  # its square grows only linearly
        return np.concatenate([softened, pull * (unknowns - start)], axis=-1)

    def jacobian(unknowns: Floats) -> Floats:
        bumped = misses(unknowns + _BUMP * np.eye(len(unknowns) + 1, len(unknowns), k=-1))
        return (bumped[1:] - bumped[0]).T / _BUMP

    fit = least_squares(misses, start, jacobian, bounds=(lower, upper), ftol=1e-5, max_nfev=60)
    return SsviSurface(coverage, *_slices(fit.x, periods))


def _vol_tolerance(targets: Targets, atm_variance: Floats) -> Floats:
    """The quote's own error, and a misfit that may grow away from the money."""
    vega = black.vega(1.0, np.exp(targets.log_moneyness), targets.maturity, targets.vol)
    quoted = targets.error / np.maximum(vega, np.finfo(float).tiny)
    distance = np.abs(targets.log_moneyness) / np.sqrt(atm_variance)
    return np.hypot(quoted, targets.vol * np.polynomial.polynomial.polyval(distance, _MISFIT))


def _slices(unknowns: Floats, periods: Floats) -> tuple[Floats, Floats, Floats]:
    """theta, left and right at each expiry; leading axes of `unknowns` are kept."""
    pace, spread, tilt = np.split(unknowns, 3, axis=-1)
    theta = np.cumsum(np.exp(pace) * periods, axis=-1)
    first = 2 * spread[..., :1] * np.sqrt(theta[..., :1])
    growth = 1 + spread[..., 1:] * (theta[..., 1:] / theta[..., :-1] - 1)
    slopes = np.cumprod(np.concatenate([first, growth], axis=-1), axis=-1)
    right = np.cumsum(tilt * np.diff(slopes, axis=-1, prepend=0.0), axis=-1)
    left = slopes - right
    # Gatheral and Jacquier (2014), theorem 4.2: no butterfly arbitrage. A common factor keeps the order.
    steeper = np.maximum(left, right)
    excess = np.maximum(np.sqrt(slopes * steeper / (2 * theta)), steeper / 1.9)
    shrink = np.maximum(excess.max(axis=-1, keepdims=True), 1.0)
    return theta, left / shrink, right / shrink
