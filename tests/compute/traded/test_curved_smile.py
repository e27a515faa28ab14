from types import SimpleNamespace

import numpy as np
import pytest

from tests.compute.traded.test_overnight import by_hand, trade


def test_the_hedge_takes_the_slope_at_the_strike_of_a_smile_that_is_no_parabola():
    """On a parabola a central difference is exact whatever its step."""
    smile = SimpleNamespace(vol=lambda x: 0.2 - 0.05 * np.tanh(15 * x))
    assert trade(smile, 0.98, smile).pnl == pytest.approx(
        by_hand(smile.vol, smile.vol, 0.98, smile), rel=1e-3
    )
