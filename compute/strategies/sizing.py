"""How much to trade, and on what capital (Silic and Poulsen 2021, sections 4.2 and 4.4)."""

import numpy as np

from compute.arrays import Floats


def timed_size(edge: float, half_below: float, double_above: float) -> float:
    """Half, one or two units, by `edge`: the vol by which the forecast favours the trade."""
    if edge > double_above:
        return 2.0
    return 0.5 if edge < half_below else 1.0


def hedge_capital(spot: float, leg_deltas: Floats) -> float:
    """Half the value of the opening hedge. Legs are not netted, or a straddle would need no capital."""
    return 0.5 * spot * float(np.abs(leg_deltas).sum())
