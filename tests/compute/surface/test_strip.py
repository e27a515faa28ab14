import numpy as np
import pytest

from compute.surface.chain import Chain
from compute.surface.indices import Strip


def test_a_strip_worked_by_cboes_rules():
    """A lone unbid option is passed over, and two in a row end the wing."""
    forward, discount = 102.0, 0.99
    strikes = np.array([60.0, 65, 70, 75, 80, 85, 90, 100, 105, 110, 120, 130])
    time_value = np.array([0.1, 0, 0, 0.1, 0, 0.4, 1, 3, 2.5, 1, 0.3, 0.05])
    sign, strike = np.repeat([1.0, -1.0], 12), np.tile(strikes, 2)
    mid = discount * (np.tile(time_value, 2) + np.maximum(sign * (forward - strike), 0))
    none = np.zeros(24)
    quotes = Chain(none, none + 0.1, strike, sign, 0.98 * mid, 1.02 * mid + (mid == 0), none, none, none > 0)

    strip = Strip.of(quotes, discount)
    used = np.array([75, 85, 90, 100, 105, 110, 120, 130])
    widths, prices = np.array([10, 7.5, 7.5, 7.5, 5, 7.5, 10, 10]), [0.1, 0.4, 1, 4, 2.5, 1, 0.3, 0.05]
    assert (strip.forward, strip.pivot) == pytest.approx((forward, 100))
    assert strip.strikes.tolist() == used.tolist()
    assert strip.total_variance() == pytest.approx(2 * (widths / used**2) @ prices - 0.02**2)
