import numpy as np
import pytest

from compute.surface.calibration import calibrate_chain
from compute.surface.local_vol import local_vol_grid, mean_local_variance
from compute.time import DayWeights, VarianceClock
from tests.compute.surface.markets import SPOT, quoted_chain

SESSIONS = np.array([day for day in range(120) if day % 7 < 5])  # from a Monday's close
CLOCK = VarianceClock.of_sessions(
    (SESSIONS - 0.25) / 365, SESSIONS / 365, np.diff(SESSIONS, prepend=-3) - 1, DayWeights()
)


def true_vol(maturity, y):
    """20% a year of variance time."""
    return 0.2 * np.sqrt(CLOCK.to_variance_years(maturity) / maturity) + 0 * y


@pytest.fixture(scope="module", params=["dense", "sparse"])
def surface(request):
    chain = quoted_chain(true_vol, np.array([4, 7, 18, 60]) / 365, reach=(-1.8, 1.8))
    return calibrate_chain(chain, SPOT, method=request.param, clock=CLOCK).market.surface


@pytest.mark.parametrize("days", [0.9, 4, 6, 11, 14, 30, 70])
def test_variance_accrues_by_the_clock_before_between_and_after_the_expiries(surface, days):
    x = 0.2 * np.sqrt(days / 365) * np.array([-1.0, 0.0, 1.0])
    np.testing.assert_allclose(surface.implied_vol(days / 365, x), true_vol(days / 365, x), atol=3e-4)


@pytest.mark.parametrize("days", [2.9, 3.5, 5.5, 130])
def test_local_vol_is_per_calendar_year(surface, days):
    before, after = (days - 0.05) / 365, (days + 0.05) / 365
    pace = (CLOCK.to_variance_years(after) - CLOCK.to_variance_years(before)) / (after - before)
    assert surface.local_vol(days / 365, 0.0) == pytest.approx(0.2 * np.sqrt(pace), rel=2e-3)


def test_uneven_steps_each_carry_their_own_variance(surface):
    times = np.array([0, 0.8, 4, 4.3, 7, 9.1, 40]) / 365
    expected = 0.04 * np.diff(CLOCK.to_variance_years(times)) / np.diff(times)
    grid = local_vol_grid(surface, times)
    at_the_money = round(-grid.low[0] / grid.spacing[0])
    np.testing.assert_allclose(grid.variance[:, at_the_money], expected, rtol=4e-3)
    assert mean_local_variance(surface, *times[3:5], 0.0) == pytest.approx(expected[3], rel=4e-3)
