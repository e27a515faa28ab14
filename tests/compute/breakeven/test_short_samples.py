import numpy as np
import pytest

from compute.breakeven.bootstrap import leave_one_out
from compute.breakeven.single_factor import fit_single_factor
from tests.compute.breakeven.days import moves_with, returns


def test_each_day_is_left_out_in_turn():
    assert leave_one_out(np.array([[1.0, 2.0, 6.0]])).tolist() == [[4.0, 3.5, 1.5]]


def test_returns_that_are_all_but_equal_cannot_tell_beta_from_alpha():
    alike = 0.01 + 1e-9 * np.arange(10)
    with pytest.raises(ValueError, match="beta"):
        fit_single_factor(moves_with(alike, returns(10)))
