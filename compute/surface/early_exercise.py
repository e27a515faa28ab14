"""American quotes made European.

The premium depends on the vol and the forward, and both are read from prices without the premium, so the
three are solved together by iteration.
"""

from dataclasses import replace

import numpy as np

from compute.arrays import Floats
from compute.pricing.american import early_exercise_premium
from compute.surface.chain import Chain
from compute.surface.forwards import Forwards, estimate_forwards
from compute.surface.market import Curve
from compute.surface.targets import Targets

_TREE_STEPS = 200
_MAX_ROUNDS = 20
_TOLERANCE = 2e-6  # of spot, on the average change of a premium


def european_quotes(quotes: Chain, spot: float | None, rates: Curve | None) -> tuple[Chain, Forwards]:
    """Usable quotes less any early-exercise premium, and the forwards that they imply."""
    european, forwards = quotes, estimate_forwards(quotes, spot, rates)
    removed = np.zeros(len(quotes.strike))
    for _ in range(_MAX_ROUNDS if quotes.american.any() else 0):
        before, removed = removed, premiums(quotes, _smile_vols(european, forwards), forwards)
        european = replace(quotes, bid=np.maximum(quotes.bid - removed, 0.0), ask=quotes.ask - removed)
        forwards = estimate_forwards(european, spot, rates)
        if np.mean(np.abs(removed - before)) < _TOLERANCE * forwards.spot:
            break
    return european, forwards


def premiums(quotes: Chain, vols: Floats, forwards: Forwards) -> Floats:
    """Each quote's early-exercise premium at the given vol; zero if it is European or has no vol."""
    premium = np.zeros(len(vols))
    wanted = quotes.american & (vols > 0)
    for maturity in np.unique(quotes.maturity[wanted]):
        chosen = wanted & (quotes.maturity == maturity)
        times = np.linspace(0.0, maturity, _TREE_STEPS + 1)
        premium[chosen] = early_exercise_premium(
            forwards.forward(times),
            forwards.curve.discount(times),
            quotes.strike[chosen],
            vols[chosen] * np.sqrt(maturity),
            quotes.sign[chosen],
        )
    return premium


def _smile_vols(quotes: Chain, forwards: Forwards) -> Floats:
    """A vol for every quote, read from its expiry's out-of-the-money options where it has any."""
    forward = forwards.forward(quotes.maturity)
    targets = Targets.from_chain(quotes, forward, forwards.curve.discount(quotes.maturity))
    readable = (targets.bid > 0) & (targets.vol > 0)
    outside = readable & (quotes.sign * (quotes.strike - forward) >= 0)
    vols = np.full(len(forward), np.nan)
    for maturity in np.unique(quotes.maturity[readable]):
        expiry = quotes.maturity == maturity
        known = np.flatnonzero(expiry & (outside if np.any(expiry & outside) else readable))
        known = known[np.argsort(quotes.strike[known], kind="stable")]
        vols[expiry] = np.interp(quotes.strike[expiry], quotes.strike[known], targets.vol[known])
    return vols
