import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compute.breakeven.smile import smile_through

vols = st.floats(0.05, 1.0)


@given(vols, vols, vols, st.floats(0.01, 0.3))
def test_the_smile_is_the_parabola_through_the_three_points(down, atm, up, wing):
    smile, strikes = smile_through(down, atm, up, wing), np.log([1 - wing, 1, 1 + wing])
    assert smile.vol(strikes) == pytest.approx([down, atm, up])
    square, slope, _ = np.polyfit(strikes, [down, atm, up], 2)
    assert (smile.skew, smile.convexity) == pytest.approx((slope, 2 * atm * square), abs=1e-8)
