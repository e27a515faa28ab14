"""Dupire's forward equation by Crank-Nicolson: a second opinion on local vol that shares no code with the fits."""

import numpy as np
from scipy.linalg.lapack import dgtsv
from scipy.special import ndtri

from compute.arrays import Floats
from compute.pricing.implied import implied_vol
from compute.surface.surface import otm_sign

_STEPS_PER_LOG_TIME = 12
_FIRST_STEPS = 24
_DAMPED_STEPS = 2  # fully implicit, to smooth the payoff's kink (Rannacher)
# The round trip is judged between these maturities, from the put to the call of this delta.
SHORTEST, LONGEST, WING_DELTA = 14 / 365, 1.0, 0.05


def solve_forward(maturities: Floats, log_moneyness: Floats, local_variance: Floats) -> Floats:
    """Time values on a forward of 1, with a row for each maturity. `log_moneyness` must have a node at zero.

    Row i of `local_variance` holds from the maturity before until `maturities[i]`. Bergomi (2016) eq. 2.7.
    """
    strike = np.exp(log_moneyness)
    gaps = np.diff(strike)
    below, above = np.pad(
        strike[1:-1] ** 2 / (gaps[1:] + gaps[:-1]) / [gaps[:-1], gaps[1:]], ((0, 0), (1, 1))
    )
    payoff = np.maximum(1 - strike, 0.0)
    call, values, taken = payoff, [], 0
    for start, end, variance in zip(np.append(0.0, maturities), maturities, local_variance, strict=False):
        for step in np.diff(_step_times(start, end)):
            implicit = 1.0 if taken < _DAMPED_STEPS else 0.5
            down, up = below * variance * step, above * variance * step
            # The theta scheme, as one implicit solve and an extrapolation.
            *_, middle, _ = dgtsv(-implicit * down[1:], 1 + implicit * (down + up), -implicit * up[:-1], call)
            call, taken = call + (middle - call) / implicit, taken + 1
        values.append(call - payoff)
    return np.array(values)


def round_trip_error(maturities: Floats, log_moneyness: Floats, local_variance: Floats, vol: Floats) -> float:
    """The largest gap between the implied `vol` on a grid and the vols that its local variance gives back."""
    maturity, x = np.meshgrid(maturities, log_moneyness, indexing="ij")
    deviation = vol * np.sqrt(maturity)
    judged = (maturity >= SHORTEST) & (maturity <= LONGEST)
    judged &= np.abs(deviation / 2 - x / deviation) <= -ndtri(WING_DELTA)
    values = solve_forward(maturities, log_moneyness, local_variance)[judged]
    returned = implied_vol(values, 1.0, np.exp(x[judged]), maturity[judged], otm_sign(x[judged])).vol
    return float(np.abs(np.nan_to_num(returned) - vol[judged]).max(initial=0.0))


def _step_times(start: float, end: float) -> Floats:
    if start == 0:
        return end * np.linspace(0.0, 1.0, _FIRST_STEPS + 1) ** 2
    steps = 2 + int(_STEPS_PER_LOG_TIME * np.log(end / start))
    return start * (end / start) ** (np.arange(steps + 1) / steps)
