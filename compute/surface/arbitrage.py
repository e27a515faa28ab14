"""A numerical check for static arbitrage that knows a surface only through its implied vols."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.arrays import Floats
from compute.pricing import black
from compute.surface.surface import otm_sign

# Rounding, as a share of the forward. A butterfly or a calendar spread must cost less than minus this.
TOLERANCE = 1e-13
# Strikes run from e^-3 to e^3 of the forward, closest together at the money.
_REACH = 3.0


@dataclass(frozen=True, eq=False)
class Arbitrage:
    """Where it was found: each array has a row of maturity and log-moneyness for each place."""

    butterflies: Floats
    calendars: Floats

    @property
    def count(self) -> int:
        return len(self.butterflies) + len(self.calendars)


def find_arbitrage(
    implied_vol: Callable[[float, Floats], Floats], expiries: Floats, strikes: int = 801, between: int = 1
) -> Arbitrage:
    """Look at each expiry and at `between` times in each gap before one. A vol that is NaN counts as found."""
    edges = np.append(0.0, expiries)
    maturities = np.interp(
        np.arange(1, len(expiries) * (between + 1) + 1) / (between + 1), range(len(edges)), edges
    )
    core = float(implied_vol(expiries[0], np.zeros(1))[0] * np.sqrt(expiries[0]))
    log_moneyness = core * np.sinh(np.linspace(-1, 1, strikes) * np.arcsinh(_REACH / core))
    strike = np.exp(log_moneyness)
    vols = np.array([implied_vol(maturity, log_moneyness) for maturity in maturities])
    values = black.price(1.0, strike, maturities[:, None], vols, otm_sign(log_moneyness))

    # Time values keep their precision in the wings; the intrinsic value is added as its own butterfly.
    butterflies = _butterflies(values, strike) + np.maximum(
        _butterflies(np.maximum(1 - strike, 0), strike), 0
    )
    rows, columns = np.nonzero(~(butterflies >= -TOLERANCE))
    later, places = np.nonzero(~(np.diff(values, axis=0) >= -TOLERANCE))
    return Arbitrage(
        np.column_stack([maturities[rows], log_moneyness[columns + 1]]),
        np.column_stack([maturities[later + 1], log_moneyness[places]]),
    )


def _butterflies(values: Floats, strike: Floats) -> Floats:
    weight = (strike[2:] - strike[1:-1]) / (strike[2:] - strike[:-2])
    return weight * values[..., :-2] + (1 - weight) * values[..., 2:] - values[..., 1:-1]
