import numpy as np
import pytest

from compute.time import VarianceClock
from compute.traded.grid import RivalGrid


def test_the_second_reading_is_the_parabola_through_the_three_nearest_tenors():
    def vol(maturity, x):
        return 0.15 + 0.2 * np.sqrt(maturity) - 0.1 * maturity - 0.05 * x / np.sqrt(maturity)

    maturity, x = (each.ravel() for each in np.meshgrid([0.02, 0.25, 0.5, 1, 5], np.linspace(-0.3, 0.3, 5)))
    astray = 0.1 * np.isin(maturity, [0.02, 5])
    grid = RivalGrid.through(maturity, x, vol(maturity, x) + astray, VarianceClock.even())
    strikes = np.array([-0.1, 0.0, 0.07])
    assert grid.smile(0.6).vols(strikes) == pytest.approx(vol(0.6, strikes))
