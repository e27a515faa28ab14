"""Figures that traders read off a surface at one maturity."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from compute.arrays import Floats
from compute.surface.surface import Surface

# Strikes for integrals, in at-the-money standard deviations: midpoints, so that none sits on the kink.
_STEP = 0.02
_ANGLES = np.arange(-300, 300) * _STEP + _STEP / 2
_FURTHEST = 30.0  # in log-moneyness
_DIGITAL = 1e-5  # half the width of a put spread, in log-moneyness
_SKEW_BUMP = 0.05  # in standard deviations
_LEAST_SKEW = 0.01
_SKEW_TIMES = np.linspace(0.0, 1.0, 7)[1:] ** 2  # as shares of the maturity


@dataclass(frozen=True)
class SwapStrike:
    """`beyond_quotes` is the share of the variance that comes from strikes outside the quoted range."""

    vol: float
    beyond_quotes: float


@dataclass(frozen=True)
class VarianceStrip:
    """The total variance to one maturity, by the strikes that pay for it."""

    log_moneyness: Floats
    widths: Floats
    variances: Floats

    @classmethod
    def of(cls, surface: Surface, maturity: float) -> "VarianceStrip":
        x, widths, values, kink = _strip(surface, maturity)
        at_the_kink = np.abs(x) < widths
        return cls(x, widths, 2 * values * np.exp(-x) + kink * at_the_kink)

    def weighted(self, weights: Floats) -> float:
        return float(self.variances @ weights)

    def between(self, low: float, high: float) -> float:
        below_low, below_high = (
            np.clip((end - self.log_moneyness) / self.widths + 0.5, 0, 1) for end in (low, high)
        )
        return self.weighted(below_high - below_low)


def _strip(surface: Surface, maturity: float) -> tuple[Floats, Floats, Floats, float]:
    """Log-moneyness, each strike's width and its price times that, and what the midpoint rule misses at the kink."""
    deviation = surface.deviation(maturity)
    angles = _ANGLES[deviation * np.abs(np.sinh(_ANGLES)) < _FURTHEST]
    x, widths = deviation * np.sinh(angles), deviation * np.cosh(angles) * _STEP
    return x, widths, surface.time_value(maturity, x) * widths, (deviation * _STEP) ** 2 / 24


def swap_strikes(
    surface: Surface, maturity: float, quoted: tuple[float, float]
) -> tuple[SwapStrike, SwapStrike]:
    """Of the variance swap and the gamma swap, which weight options by 1/K^2 and 1/K."""
    x, widths, values, kink = _strip(surface, maturity)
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


def zero_d2_vol(surface: Surface, maturity: float) -> float:
    """At the strike where d2 = 0. To first order in the spot's correlation with its vol, a vol swap's strike."""

    def minus_d2(x: float) -> float:
        return x + float(surface.implied_vol(maturity, x)) ** 2 * maturity / 2

    x = brentq(minus_d2, -min(4 * surface.deviation(maturity) ** 2, _FURTHEST), 0.0, xtol=1e-14)
    return float(surface.implied_vol(maturity, x))


def chance_below(surface: Surface, maturity: float, log_moneyness: float) -> float:
    """The price of a narrow put spread: the chance of ending below that strike, which may be infinite."""
    if abs(log_moneyness) > _FURTHEST:
        return float(log_moneyness > 0)
    x = log_moneyness + _DIGITAL * np.array([-1.0, 1.0])
    puts = surface.time_value(maturity, x) + np.maximum(np.expm1(x), 0.0)
    return float((np.diff(puts) / np.diff(np.exp(x)))[0])


def forward_vol(surface: Surface, start: float, end: float) -> float:
    """The at-the-forward vol between two maturities."""
    return float(np.sqrt((surface.deviation(end) ** 2 - surface.deviation(start) ** 2) / (end - start)))


def _level_and_skew(surface: Surface, maturity: float, bump: float) -> tuple[float, float]:
    """Vol at the forward, and its slope across `bump` of log-moneyness each way."""
    down, middle, up = surface.implied_vol(maturity, np.array([-bump, 0.0, bump]))
    return float(middle), float((up - down) / (2 * bump))


def skew_stickiness_ratio(surface: Surface, maturity: float) -> float | None:
    """How far the local-vol model moves the at-the-money vol with spot, in units of the skew, if there is one.

    Bergomi (2016) eq. 2.65, integrated over vol sqrt(t), in which skew sqrt(t) is nearly linear.
    """
    surface, maturity = surface.in_variance_time, float(surface.clock.to_variance_years(maturity))
    times, bumps = maturity * _SKEW_TIMES, _SKEW_BUMP * surface.deviation(maturity) * np.sqrt(_SKEW_TIMES)
    vols, skews = np.array([_level_and_skew(surface, *each) for each in zip(times, bumps, strict=True)]).T
    if abs(skews[-1]) < _LEAST_SKEW:
        return None
    integral = 2 * np.trapezoid(np.append(0.0, skews * np.sqrt(times)), np.append(0.0, vols * np.sqrt(times)))
    return float(1 + integral / (maturity * vols[-1] * skews[-1]))
