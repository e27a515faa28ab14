"""What a surface is fitted to: prices of out-of-the-money options on a forward of 1."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy.optimize import isotonic_regression

from compute.arrays import Flags, Floats, Ints
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.surface.chain import Chain
from compute.surface.surface import otm_sign

_GRID_ERROR = 0.0003  # of a vol that comes with no spread


@dataclass(frozen=True, eq=False)
class Targets:
    """Undiscounted time values. `bid` is zero where a quote is only an upper bound.

    `error` is how far the truth may be from the middle, and `vol` is the middle's Black vol.
    """

    maturity: Floats
    log_moneyness: Floats
    bid: Floats
    ask: Floats
    error: Floats
    vol: Floats

    @classmethod
    def from_chain(cls, chain: Chain, forward: Floats, discount: Floats) -> Targets:
        """An option in the money stands for its twin, by parity."""
        log_moneyness = np.log(chain.strike / forward)
        intrinsic = np.maximum(chain.sign * (1 - chain.strike / forward), 0.0)
        unit = discount * forward
        bid, ask = np.maximum(chain.bid / unit - intrinsic, 0.0), chain.ask / unit - intrinsic
        vol = implied_vol(
            (bid + ask) / 2, 1.0, chain.strike / forward, chain.maturity, otm_sign(log_moneyness)
        )
        return cls(chain.maturity, log_moneyness, bid, ask, chain.error / unit, vol.vol)

    @classmethod
    def from_vols(
        cls, maturity: Floats, log_moneyness: Floats, vol: Floats, vol_error: float = _GRID_ERROR
    ) -> Targets:
        strike = np.exp(log_moneyness)
        value = black.price(1.0, strike, maturity, vol, otm_sign(log_moneyness))
        error = vol_error * black.vega(1.0, strike, maturity, vol)
        return cls(maturity, log_moneyness, value, value, error, vol)

    def take(self, chosen: Flags | Ints) -> Targets:
        return Targets(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def atm_variances(self) -> Floats:
        """A rough, strictly rising total variance at the forward for each maturity, to start a fit from."""
        maturities = np.unique(self.maturity)
        vols = []
        for maturity in maturities:
            chosen = np.flatnonzero((self.maturity == maturity) & (self.bid > 0))
            nearest = chosen[np.argsort(np.abs(self.log_moneyness[chosen]), kind="stable")[:3]]
            vols.append(np.median(self.vol[nearest]))
        variances = np.exp(isotonic_regression(np.log(np.square(vols) * maturities)).x)
        least = 0.1 * variances / maturities * np.diff(maturities, prepend=0.0)
        return np.cumsum(np.maximum(np.diff(variances, prepend=0.0), least))
