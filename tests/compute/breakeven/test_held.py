import numpy as np
import pandas as pd
import pytest

from compute.breakeven.held import HeldLives
from compute.time import DAY
from compute.windows import full_windows


def test_one_path_against_figures_worked_out_independently():
    lives = HeldLives(np.diff(np.log([[100, 102.5, 100, 101, 103.5, 102]])), 5 * DAY)
    found = [lives.break_even(strike) for strike in (0.98, 1.0, 1.02)]
    assert found == pytest.approx([0.359975, 0.333589, 0.269597], abs=1e-6)
    assert np.isnan(lives.break_even(0.5))


def test_ten_years_of_the_index(market_data):
    closes = pd.read_csv(market_data / "index" / "GSPC.csv").query("'2012' <= date < '2022'").close
    lives = HeldLives(full_windows(np.diff(np.log(closes)), 21), 21 * DAY)
    for each, vols in (
        (lives, [0.17899, 0.13433, 0.12073]),
        (lives.detrended(), [0.17326, 0.12731, 0.12722]),
    ):
        assert [each.break_even(strike) for strike in (0.95, 1.0, 1.05)] == pytest.approx(vols, abs=1e-5)


def test_a_lognormal_spot_breaks_even_at_its_vol_at_every_strike():
    returns = 0.2 * DAY**0.5 * np.random.default_rng(1).standard_normal(2500)
    lives, implied = HeldLives(full_windows(returns, 21), 21 * DAY), np.full(2480, 0.25)
    for strike in (0.95, 1.0, 1.05):
        shift = lives.break_even(strike, implied)
        assert abs(shift + 0.05) < lives.margin(strike, implied + shift, 0.99) < 0.02
