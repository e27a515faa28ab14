"""The sparse surface: extended SSVI (Hendriks and Martini, 2019), three numbers to a maturity.

With theta the total variance at the forward, and `left` and `right` the slopes of its two wings, total
variance w at log-moneyness y is the positive root of

    (w + left y) (w - right y) = theta w

which is SSVI with theta phi = left + right and rho = (right - left) / (right + left).
"""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats, Real
from compute.breakeven.smile import Smile
from compute.surface.coverage import Coverage, FittedSurface
from compute.surface.diffusion_fit import fit_diffusion
from compute.surface.targets import Targets

_SMILE_TOLERANCE, _AIMS = 2e-5, 5
_LEAST_LOCAL_VOL = 0.05  # as a share of vol; below it a wing of the slice has all but collapsed


def total_variance(theta: Real, left: Real, right: Real, log_moneyness: Real) -> Floats:
    half = (theta + (right - left) * log_moneyness) / 2
    return half + np.sqrt(half**2 + left * right * log_moneyness**2)


def density_factor(log_moneyness: Real, variance: Floats, slope: Floats, curvature: Floats) -> Floats:
    """g of Bergomi (2016) eq. 2.19, from total variance and its two derivatives in log-moneyness.

    It is the density over Black's, and so is negative where butterflies are.
    """
    skewed = (1 - log_moneyness * slope / (2 * variance)) ** 2
    return skewed + curvature / 2 - (1 / 4 + 1 / variance) * slope**2 / 4


@dataclass(frozen=True, eq=False)
class SsviSurface(FittedSurface):
    """The parameters run linearly from zero through each expiry. After the last, only theta grows."""

    theta: Floats
    left: Floats
    right: Floats

    def implied_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        (theta, left, right), _ = self._parameters(maturity)
        return np.sqrt(total_variance(theta, left, right, log_moneyness) / maturity)

    def local_vol(self, maturity: float, log_moneyness: Real) -> Floats:
        (theta, left, right), (theta_rate, left_rate, right_rate) = self._parameters(maturity)
        y = log_moneyness
        w = total_variance(theta, left, right, y)
        # Derivatives of the implicit equation above.
        pivot = 2 * w - theta - (right - left) * y
        w_t = (theta_rate * w + right_rate * y * (w + left * y) - left_rate * y * (w - right * y)) / pivot
        w_y = ((right - left) * w + 2 * left * right * y) / pivot
        w_yy = 2 * (w_y + left) * (right - w_y) / pivot
        with np.errstate(invalid="ignore"):  # NaN where the parameters allow arbitrage
            return np.sqrt(w_t / density_factor(y, w, w_y, w_yy))

    def _parameters(self, maturity: float) -> tuple[Floats, Floats]:
        """theta, left and right at `maturity`, and how fast they grow."""
        expiries = self.expiries
        after = int(np.searchsorted(expiries, maturity))
        start, known = (expiries[after - 1], self._slice(after - 1)) if after else (0.0, np.zeros(3))
        if after == len(expiries):
            rates = np.array([known[0] / start, 0.0, 0.0])
        else:
            rates = (self._slice(after) - known) / (expiries[after] - start)
        return known + rates * (maturity - start), rates

    def _slice(self, index: int) -> Floats:
        return np.array([self.theta[index], self.left[index], self.right[index]])


def surface_from_smile(
    atm_vol: float, skew: float, convexity: float, maturity: float, wing: float
) -> FittedSurface:
    """An arbitrage-free surface through the quadratic smile's vols at (1 - wing) F, F and (1 + wing) F.

    It is SSVI, with the same smile at every shorter maturity, where SSVI can take that shape. A smile too
    concave for that gets the smoothest local vol that gives it.
    """
    y = np.log([1 - wing, 1, 1 + wing])
    vols = Smile(atm_vol, skew, convexity).vol(y)
    if vols.min() > 0 and (
        surface := _ssvi_through(maturity, y, vols) or _diffusion_through(maturity, y, vols)
    ):
        return surface
    raise ValueError(
        f"found no arbitrage-free surface with vol {atm_vol:g}, skew {skew:g} and convexity {convexity:g} "
        f"at {maturity:.4g} years"
    )


def _ssvi_through(maturity: float, log_moneyness: Floats, vols: Floats) -> SsviSurface | None:
    """Through three points, of which the middle one is at the forward."""
    y, theta, w = log_moneyness[::2], vols[1] ** 2 * maturity, vols[::2] ** 2 * maturity
    # The equation of the slice is linear in right - left and left * right.
    difference, product = np.linalg.solve(np.column_stack([w * y, y**2]), w * (w - theta))
    if product < 0:
        return None
    total = np.sqrt(difference**2 + 4 * product)
    parameters = np.array([[theta], [(total - difference) / 2], [(total + difference) / 2]])
    surface = SsviSurface(Coverage(np.array([maturity]), y[:1], y[1:]), *parameters)
    local_vols = surface.local_vol(maturity, np.sqrt(theta) * np.sinh(np.linspace(-7, 7, 1401)))
    return surface if np.all(local_vols > _LEAST_LOCAL_VOL * vols[1]) else None


def _diffusion_through(maturity: float, log_moneyness: Floats, vols: Floats) -> FittedSurface | None:
    """The fit gives up a little accuracy for smoothness, so it is aimed again, off by what it missed."""
    aim = vols
    for _ in range(_AIMS):
        surface = fit_diffusion(Targets.from_vols(np.full(3, maturity), log_moneyness, aim, vol_error=0.0))
        miss = surface.implied_vol(maturity, log_moneyness) - vols
        if np.abs(miss).max() < _SMILE_TOLERANCE:
            return surface
        aim = np.maximum(aim - miss, vols / 2)
    return None
