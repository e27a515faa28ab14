"""A position as so many straddles, risk reversals and butterflies of each tenor.

Per unit of cash gamma, a hedged option's P&L is a quadratic in x = ln(K/F) (Sepp 2010, 3.8). So a position
earns what any other does that has the same sums of cash gamma times 1, x and x^2, and the three structures
each supply one of those sums: 1, -1/(2a) and 1, whatever their width.
"""

import numpy as np

from compute.arrays import Floats
from compute.risk.greeks import POINT, Greeks


def structure_amounts(greeks: Greeks, vol: Floats, atm_vol: Floats, maturity: Floats) -> Floats:
    """A row for each of `SMILE_TRADES`, and a column for each leg. `vol` is the leg's own."""
    per_vega = 1 / (2 * vol * maturity)  # cash gamma, F^2 V_FF / 2
    sums = per_vega * np.array([greeks.vega / POINT, greeks.skew_risk, 2 * atm_vol * greeks.convexity_risk])
    return np.array([sums[0], -2 * atm_vol * sums[1], sums[2]])


def tenor_shares(maturity: Floats, tenors: Floats) -> Floats:
    """A row for each of the rising `tenors`. A leg is split between its two neighbours by the root of time."""
    return np.array([np.interp(np.sqrt(maturity), np.sqrt(tenors), own) for own in np.eye(len(tenors))])
