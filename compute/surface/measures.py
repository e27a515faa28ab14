"""Figures that traders read off a surface at one maturity."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from compute.arrays import Floats
from compute.surface.surface import Surface

# Strikes for integrals, in at-the-money standard deviations: midpoints, so that none sits on the kink.
_STEP = 0.02
_ANGLES = np.arange(-300, 300) * _STEP + _STEP / 2
_FURTHEST = 30.0  # in log-moneyness
_SKEW_BUMP = 0.05  # in standard deviations
# Gauss-Legendre in the square root of time, as skew grows like its inverse.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class SwapStrike:
    """`beyond_quotes` is the share of the variance that comes from strikes outside the quoted range."""

    vol: float
    beyond_quotes: float


def swap_strikes(
    surface: Surface, maturity: float, quoted: tuple[float, float]
) -> tuple[SwapStrike, SwapStrike]:
    """Of the variance swap and the gamma swap, which weight options by 1/K^2 and 1/K."""
    deviation = surface.deviation(maturity)
    angles = _ANGLES[deviation * np.abs(np.sinh(_ANGLES)) < _FURTHEST]
    x, widths = deviation * np.sinh(angles), deviation * np.cosh(angles) * _STEP
    values = surface.time_value(maturity, x) * widths
    kink = (deviation * _STEP) ** 2 / 24  # what the midpoint rule misses there
    outside = np.clip(np.maximum(quoted[0] - x, x - quoted[1]) / widths + 0.5, 0.0, 1.0)

    def strike(parts: Floats) -> SwapStrike:
        total = parts.sum() + kink
        return SwapStrike(float(np.sqrt(2 * total / maturity)), float(parts @ outside / total))

    return strike(values * np.exp(-x)), strike(values)


def delta_strikes(surface: Surface, maturity: float, call_deltas: Floats) -> Floats:
    """Log-moneyness at which a call has each forward delta, at that strike's own vol."""
    x = min(surface.deviation(maturity), 1.0) * np.sinh(np.linspace(3, -3, 301))
    deviation = surface.implied_vol(maturity, x) * np.sqrt(maturity)
    return np.interp(ndtri(call_deltas), deviation / 2 - x / deviation, x)


def forward_vol(surface: Surface, start: float, end: float) -> float:
    """The at-the-forward vol between two maturities; `start` may be zero."""
    before = surface.deviation(start) ** 2 if start else 0.0
    return float(np.sqrt((surface.deviation(end) ** 2 - before) / (end - start)))


def atm_skew(surface: Surface, maturity: float) -> float:
    """The slope of vol in log-moneyness at the forward."""
    bump = _SKEW_BUMP * surface.deviation(maturity)
    down, up = surface.implied_vol(maturity, np.array([-bump, bump]))
    return float((up - down) / (2 * bump))


def skew_stickiness_ratio(surface: Surface, maturity: float) -> float:
    """How far the local-vol model moves the at-the-money vol with spot, in units of the skew.

    Bergomi (2016) eq. 2.65, as an average over variance time.
    """
    edges = maturity * np.append(0.0, np.cumsum(_WEIGHTS) / 2) ** 2
    times = maturity * ((_ROOTS + 1) / 2) ** 2
    variances = np.diff([0.0, *(surface.deviation(edge) ** 2 for edge in edges[1:])])
    relative_skews = [atm_skew(surface, time) * np.sqrt(time) / surface.deviation(time) for time in times]
    vol = surface.deviation(maturity) / np.sqrt(maturity)
    return float(1 + variances @ relative_skews / (maturity * vol * atm_skew(surface, maturity)))
