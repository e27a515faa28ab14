"""Expiries that contradict their neighbours.

Total variance cannot fall with maturity. One expiry that is stale or mislabelled and too dear would
therefore lift every later one, so it is found and left out before the fit.
"""

import numpy as np

from compute.arrays import Floats, Ints
from compute.pricing import black
from compute.surface.targets import Targets

# Two expiries conflict only beyond their quotes' errors plus this share of vol.
_MARGIN = 0.005
# Vol at the money is read only between strikes within this many standard deviations of it.
_NEAR = 0.6


def conflicting_maturities(targets: Targets) -> Floats:
    """Drops the expiry with most conflicts until none is left. Every bid must be positive."""
    maturities = np.unique(targets.maturity)
    levels, doubts = np.array([_level(targets.take(targets.maturity == each)) for each in maturities]).T
    conflicts = np.triu((levels - doubts)[:, None] > levels + doubts, k=1)
    conflicts |= conflicts.T
    kept, dropped = np.isfinite(levels), []
    while (counts := (conflicts & kept).sum(axis=1) * kept).any():
        suspects = np.flatnonzero(counts == counts.max()).tolist()
        worst = max(suspects, key=lambda index: _oddness(index, maturities, levels, np.flatnonzero(kept)))
        kept[worst] = False
        dropped.append(maturities[worst])
    return np.array(dropped)


def _level(expiry: Targets) -> tuple[float, float]:
    """ln(vol sqrt(T)) at the money and the doubt about it; NaN if no strikes lie close on both sides."""
    deviation = expiry.vol * np.sqrt(expiry.maturity)
    near = np.flatnonzero(np.abs(expiry.log_moneyness) < _NEAR * deviation)
    near = near[np.argsort(expiry.log_moneyness[near], kind="stable")]
    x = expiry.log_moneyness[near]
    if not (near.size and x[0] <= 0 <= x[-1]):
        return np.nan, np.nan
    # A median of lines through pairs of strikes either side of the money, so that one bad quote decides nothing.
    left, right = np.flatnonzero(x <= 0)[::-1][:7], np.flatnonzero(x >= 0)[:7]
    readings = [np.interp(0.0, x[[i, j]], deviation[near[[i, j]]]) for i, j in zip(left, right, strict=False)]
    error = expiry.error[near] / black.vega(1.0, np.exp(x), 1.0, deviation[near]) / deviation[near]
    return float(np.log(np.median(readings))), float(np.median(error) + _MARGIN)


def _oddness(index: int, maturities: Floats, levels: Floats, kept: Ints) -> float:
    """How far an expiry's vol is from that of the others around it."""
    others, log_vols = kept[kept != index], levels - np.log(maturities) / 2
    nearest = others[np.argsort(np.abs(np.log(maturities[others] / maturities[index])), kind="stable")[:5]]
    return float(abs(log_vols[index] - np.median(log_vols[nearest])))
