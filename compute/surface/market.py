"""A surface in the market's own terms: index points, forwards and discounting."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from compute.arrays import Flags, Floats, Real
from compute.dividends import NO_DIVIDENDS, Dividends
from compute.surface.surface import Surface

AnySurface = TypeVar("AnySurface", bound=Surface, covariant=True)


@dataclass(frozen=True, eq=False)
class Curve:
    """Continuous zero rates at each maturity: F = S exp(carry T) and D = exp(-rate T).

    ln F and ln D are linear between maturities; beyond the ends the nearest zero rate holds.
    F also falls by each of the cash `dividends`, which the carries leave out.
    """

    maturities: Floats
    carries: Floats
    rates: Floats
    dividends: Dividends = NO_DIVIDENDS

    @classmethod
    def flat(cls, rate: float = 0.0, dividend_yield: float = 0.0) -> Curve:
        return cls(np.ones(1), np.array([rate - dividend_yield]), np.array([rate]))

    def growth(self, maturity: Real) -> Floats:
        """The forward over spot."""
        carried = self._accrued(self.carries, maturity)
        return np.exp(carried - self.dividends.dropped(maturity) if len(self.dividends) else carried)

    def discount(self, maturity: Real) -> Floats:
        return np.exp(-self._accrued(self.rates, maturity))

    def _accrued(self, zero_rates: Floats, maturity: Real) -> Floats:
        inside = np.clip(maturity, self.maturities[0], self.maturities[-1])
        return np.interp(inside, self.maturities, zero_rates * self.maturities) * (maturity / inside)


@dataclass(frozen=True, eq=False)
class MarketSurface(Generic[AnySurface]):
    """One day's market. Strikes are in index points and maturities in years; the two broadcast.

    Every method answers at any strike and maturity. `covers` says where the answer rests on quotes.
    `forward_doubts` has the standard error of ln F at each maturity of the curve, unless parity fixes them all.
    """

    spot: float
    curve: Curve
    surface: AnySurface
    forward_doubts: Floats | None = None

    def forward(self, maturity: Real) -> Floats:
        return self.spot * self.curve.growth(maturity)

    def discount(self, maturity: Real) -> Floats:
        return self.curve.discount(maturity)

    def vol_doubt(self, maturity: float) -> float:
        """The standard error that the forward's gives to the vol at the money, at a fixed option price."""
        if self.forward_doubts is None:
            return 0.0
        knots = self.curve.maturities
        doubt = np.interp(maturity, knots, self.forward_doubts) * max(maturity / knots[-1], 1.0)
        return float(doubt * np.sqrt(np.pi / 2 / maturity))

    def price(self, strike: Real, maturity: Real, sign: Real = 1.0) -> Floats:
        """The present value of a European call (`sign` +1) or put (-1)."""
        if not np.all(np.abs(sign) == 1):
            raise ValueError("sign must be +1 for a call or -1 for a put")
        time_value = self._read(self.surface.time_value, strike, maturity)
        forward = self.forward(maturity)
        intrinsic = np.maximum(np.multiply(sign, forward - strike), 0.0)
        return self.discount(maturity) * (forward * time_value + intrinsic)

    def implied_vol(self, strike: Real, maturity: Real) -> Floats:
        """Black vol on the forward."""
        return self._read(self.surface.implied_vol, strike, maturity)

    def density(self, strike: Real, maturity: Real) -> Floats:
        """The risk-neutral density of the underlying at maturity, per index point."""
        return self._read(self.surface.density, strike, maturity) / self.forward(maturity)

    def local_vol(self, strike: Real, maturity: Real) -> Floats:
        """Dupire's local vol when the underlying stands at `strike` at time `maturity`."""
        return self._read(self.surface.local_vol, strike, maturity)

    def covers(self, strike: Real, maturity: Real) -> Flags:
        """Whether quotes, rather than extrapolation, decide the surface there."""
        return self._read(self.surface.covers, strike, maturity).astype(bool)

    def _read(
        self, reading: Callable[[float, Floats], NDArray], strike: ArrayLike, maturity: ArrayLike
    ) -> Floats:
        strikes, maturities = np.broadcast_arrays(np.asarray(strike, float), np.asarray(maturity, float))
        if not np.all((strikes > 0) & (maturities > 0) & np.isfinite(strikes + maturities)):
            raise ValueError("strikes and maturities must be positive numbers")
        values = np.empty(strikes.shape)
        for each in np.unique(maturities):
            chosen = maturities == each
            values[chosen] = reading(float(each), np.log(strikes[chosen] / self.forward(each)))
        return values[()]
