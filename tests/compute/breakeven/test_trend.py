import numpy as np
import pytest

from compute.breakeven.held import HeldLives
from compute.time import DAY
from compute.windows import full_windows


def test_detrending_takes_out_a_planted_drift_and_nothing_else():
    moves = 0.01 * np.random.default_rng(2).standard_normal(60)
    level = np.log1p(moves - moves.mean())
    drifting = HeldLives(full_windows(level + 0.002, 21), 21 * DAY)
    assert drifting.detrended().log_returns == pytest.approx(full_windows(level, 21), abs=1e-14)
