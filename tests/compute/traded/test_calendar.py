import numpy as np
import pytest

from compute.time import DAY
from compute.traded.calendar import OvernightCalendar
from compute.traded.overnight import ExpirySmile, Overnight

MONTH = 1 / 12
NORMALS, CHANCES = np.polynomial.hermite_e.hermegauss(9)


def calendar(curve, realised_vol=0.2):
    """On the nights of a quadrature, with `CHANCES` as their weights."""

    def smile(years):
        return ExpirySmile(np.full(9, years), lambda x: np.full_like(x, curve(years)))

    growth = np.exp(realised_vol * np.sqrt(DAY) * NORMALS - realised_vol**2 * DAY / 2)
    legs = (
        Overnight(smile(each + DAY), smile(each), growth, np.full(9, 0.05)) for each in (MONTH, 3 * MONTH)
    )
    return OvernightCalendar(*legs, MONTH)


def test_a_curve_that_stands_still_breaks_even_when_it_is_flat():
    def curve(years):
        return 0.21 - 0.003 / np.sqrt(years)

    trade, slope = calendar(curve), curve(3 * MONTH) - curve(MONTH)
    assert trade.pnl @ CHANCES < 0
    assert trade.pnl @ CHANCES / (trade.carry @ CHANCES) == pytest.approx(slope, rel=0.05)


def test_the_nights_own_variance_cancels():
    trade = calendar(lambda years: 0.2, realised_vol=0.25)
    assert abs(trade.pnl @ CHANCES) < 0.02 * trade.near.pnl[:, 0] @ CHANCES
