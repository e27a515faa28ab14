import math

import numpy as np
import pytest

from compute.strategies.performance import drawdown, performance
from tests.compute.strategies.published import CALL_RETURNS


def test_b1_statistics_of_the_published_trades():
    found = performance(CALL_RETURNS)
    assert (found.trades, found.winners) == (55, 37)
    figures = [found.compounded_return, found.mean_return, found.median_return, found.max_drawdown]
    assert figures == pytest.approx([0.4208, 0.00733, 0.0171, -0.2220], abs=1e-4)
    assert (found.min_return, found.max_return) == pytest.approx((-0.1631, 0.0701))
    assert found.std_return == pytest.approx(0.0425, abs=1e-4)
    assert found.std_return * math.sqrt(54 / 55) == pytest.approx(0.0421, abs=1e-4)  # the paper divides by n
    assert found.t_statistic == pytest.approx(1.28, abs=0.01)


def test_a_first_loss_is_a_drawdown():
    assert drawdown(np.array([0.9, 1.2, 0.6])) == pytest.approx([-0.1, 0, -0.5])


def test_a_total_loss_is_never_recovered():
    found = performance(np.array([0.1, -1.0, 0.5]))
    assert (found.compounded_return, found.max_drawdown) == (-1, -1)


@pytest.mark.parametrize("returns", [[], [0.02], [0.02, 0.02]])
def test_no_t_statistic_without_a_spread_of_returns(returns):
    assert math.isnan(performance(np.array(returns)).t_statistic)
