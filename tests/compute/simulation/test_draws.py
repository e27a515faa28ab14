import numpy as np
import pytest
from scipy import stats

from compute.vector.draws import GROUP, Draws, philox
from compute.vector.precision import Precision

COUNT = 2**20


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known-answer vectors of Random123 for philox4x32-10
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((0xFFFFFFFF,) * 4, (0xFFFFFFFF,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_matches_its_published_vectors(counter, key, expected):
    low, high, step, stream = counter
    assert philox(np.uint64(key[1] << 32 | key[0]), np.uint64(high << 32 | low), 0, step, stream) == expected


@pytest.fixture(scope="module")
def normals():
    draws = Draws(7, 0, COUNT)
    return np.array([draws.normals(step).copy() for step in range(16)])


@pytest.mark.parametrize(
    ("power", "mean", "variance"), [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96), (6, 15, 10170)]
)
def test_moments(normals, power, mean, variance):
    powers = np.prod([normals[:4]] * power, axis=0)
    assert abs(powers.mean() - mean) < 4 * np.sqrt(variance / powers.size)


@pytest.mark.parametrize("threshold", [2, 3, 4, 4.5])
@pytest.mark.parametrize("side", [1, -1])
def test_tails(normals, threshold, side):
    expected = normals.size * stats.norm.sf(threshold)
    assert abs(np.count_nonzero(side * normals > threshold) - expected) < 4 * np.sqrt(expected)


def test_whole_distributions(normals):
    assert stats.kstest(normals[0], "norm").pvalue > 1e-3
    assert stats.kstest(Draws(7, 0, COUNT).uniforms(0, 2), "uniform").pvalue > 1e-3


def test_single_precision_has_the_same_normals(normals):
    single = Draws(7, 0, COUNT, Precision.SINGLE).normals(0)
    gaps = np.abs(single - normals[0])
    assert single.dtype == np.float32
    # Near zero the radius is the root of a rounded number.
    assert gaps.mean() < 2e-7
    assert gaps.max() < 3e-4


def independent(first, second):
    cells = [np.searchsorted(stats.norm.ppf(np.arange(1, 16) / 16), each.ravel()) for each in (first, second)]
    return stats.chisquare(np.bincount(16 * cells[0] + cells[1], minlength=256)).pvalue > 1e-4


@pytest.mark.parametrize("lag", [1, GROUP // 4, GROUP // 2, 3 * GROUP // 4, GROUP])
def test_paths_are_independent_even_where_they_share_a_counter(normals, lag):
    pairs = normals[0, : COUNT // (2 * lag) * 2 * lag].reshape(-1, 2, lag)
    assert independent(pairs[:, 0], pairs[:, 1])


def test_steps_streams_and_seeds_are_independent(normals):
    assert independent(normals[0], normals[1])
    assert independent(normals[0], Draws(7, 0, COUNT).normals(0, stream=1))
    assert independent(normals[0], Draws(8, 0, COUNT).normals(0))
    assert independent(normals[0], Draws(7 + 2**32, 0, COUNT).normals(0))
    assert not independent(normals[0], 0.05 * normals[0] + normals[1])


def test_any_path_can_be_made_again_on_its_own(normals):
    assert np.array_equal(Draws(7, 5 * GROUP, 10).normals(3), normals[3, 5 * GROUP :][:10])
    assert not np.array_equal(Draws(7, 2**34, 10).normals(3), normals[3, :10])
