import numba
import numpy as np
import pytest
from scipy.special import ndtr

from compute.vector import elementary

RANDOM = np.random.default_rng(1)


@numba.njit(fastmath={"contract"})
def in_a_loop(function, values):
    results = np.empty_like(values)
    for index in range(len(values)):
        results[index] = function(values[index])
    return results


def relative_error(values, truth):
    return np.max(np.abs(values / truth - 1))


def test_exp_is_within_its_bound():
    x = np.concatenate([np.linspace(-708, 709, 200_001), RANDOM.normal(size=200_000)])
    assert relative_error(in_a_loop(elementary.exp, x), np.exp(x.astype(np.longdouble))) < 1e-15


def test_log_is_within_its_bound():
    x = np.concatenate(
        [np.exp(np.linspace(-708, 709, 200_001)), RANDOM.uniform(0.5, 2, 200_000), 1 + 10.0 ** -np.arange(16)]
    )
    assert relative_error(in_a_loop(elementary.log, x), np.log(x.astype(np.longdouble))) < 1e-15


def test_normal_cdf_is_within_its_bound():
    far = 10.0 ** np.linspace(1, 300, 1000)
    z = np.concatenate([np.linspace(-40, 40, 400_001), far, -far, [np.inf, -np.inf]])
    assert np.max(np.abs(in_a_loop(elementary.normal_cdf, z) - ndtr(z))) < 1e-13


def test_single_precision_is_within_its_bounds():
    def error(function, values, truth, scale=np.abs):
        x = values.astype(np.float32)
        exact = truth(x.astype(float))
        return np.max(np.abs(in_a_loop(function, x) - exact) / scale(exact))

    assert error(elementary.exp, np.linspace(-87, 88, 200_001), np.exp) < 1.5e-7
    assert error(elementary.log, np.exp(np.linspace(-87, 88, 200_001)), np.log) < 3e-7
    assert error(elementary.log1p, np.outer([1, -1], np.geomspace(1e-12, 0.9, 9999)).ravel(), np.log1p) < 5e-7
    assert error(elementary.normal_cdf, np.linspace(-40, 40, 200_001), ndtr, np.ones_like) < 1.5e-6
    assert list(in_a_loop(elementary.exp, np.float32([-np.inf, -100, 100]))) == [0, 0, np.inf]


def test_sine_and_cosine_are_within_their_bound():
    angles = np.linspace(-np.pi / 2, np.pi / 2, 20_001)
    values = np.array([elementary.sin_cos(angle) for angle in angles])
    assert np.max(np.abs(values - np.column_stack([np.sin(angles), np.cos(angles)]))) < 1e-14


@pytest.mark.parametrize("function", [elementary.exp, elementary.log, elementary.normal_cdf])
def test_a_nan_is_passed_on(function):
    for dtype in (np.float32, np.float64):
        assert np.isnan(in_a_loop(function, np.full(64, np.nan, dtype))).all()


def test_beyond_their_ranges():
    assert list(in_a_loop(elementary.exp, np.array([-np.inf, -800, 800, np.inf]))) == [0, 0, np.inf, np.inf]
    assert np.isnan(in_a_loop(elementary.log, np.array([-1.0, 0.0, np.inf]))).all()
