import numpy as np
import pytest

from compute.realised.premium import overlapping_std_error


def test_the_error_of_overlapping_lives_is_the_spread_of_their_means():
    histories = np.random.default_rng(0).standard_normal((2000, 272))
    lives = [np.convolve(days, np.ones(21), "valid") for days in histories]
    error = np.sqrt(np.mean([overlapping_std_error(values, 21) ** 2 for values in lives]))
    assert error == pytest.approx(np.mean(lives, axis=1).std(), rel=4 / np.sqrt(2 * 2000))


def test_fewer_than_two_whole_lives_give_no_error():
    assert np.isnan(overlapping_std_error(np.arange(41.0), 21))
