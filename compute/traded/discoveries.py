"""Many verdicts at once, of which luck alone would make one in twenty."""

import numpy as np

from compute.arrays import Floats


def q_values(p_values: Floats) -> Floats:
    """For each test, the least false discovery rate at which it stands. NaN is no test, and stays NaN.

    The rule is Benjamini and Yekutieli's, which holds however the tests depend on each other: stocks move
    together, and so do a smile's measures.
    """
    from scipy.stats import false_discovery_control  # slow to import

    tested, q = ~np.isnan(p_values), np.full(len(p_values), np.nan)
    q[tested] = false_discovery_control(p_values[tested], method="by")
    return q
