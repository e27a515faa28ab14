import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compute.strategies.allocation import (
    ModelSet,
    Universe,
    Unreachable,
    frontier,
    highest_target,
    safest_weights,
)


def covariance(first, second, correlation):
    cross = correlation * first * second
    return [[first**2, cross], [cross, second**2]]


# A straddle and a variance swap without and with jumps, in percent: de Kreuk (2005), tables 5.2 and 5.3.
MARKET = ModelSet(
    means=np.array([[4.97, 6.83], [4.69, 6.36]]),
    covariances=np.array([covariance(3.16, 1.52, 0.7), covariance(6.44, 7.75, 0.9)]),
)
THREE = Universe((MARKET,) * 3)


@pytest.mark.parametrize(
    ("target", "swap_share", "std"),
    [(3, 0, 3.718), (5, 0.1856, 3.793), (5.5, 0.4850, 3.982), (6, 0.7844, 4.246)],
)
def test_o2_worst_case_weights(target, swap_share, std):
    weights = safest_weights(THREE, target)
    assert weights.sum(axis=1) == pytest.approx([1 / 3] * 3, abs=1e-3)
    assert weights[:, 1].sum() == pytest.approx(swap_share, abs=1e-3)
    assert THREE.worst_std(weights) == pytest.approx(std, abs=1e-3)


def test_o2_an_unreachable_target_reports_the_highest():
    assert safest_weights(THREE, 6.36)[:, 1] == pytest.approx([1 / 3] * 3, abs=1e-3)
    with pytest.raises(Unreachable, match=r"highest reachable is 6\.36") as refusal:
        safest_weights(THREE, 6.3601)
    assert refusal.value.highest == pytest.approx(6.36, abs=1e-6)


def test_o2_with_cash():
    universe = Universe(THREE.markets, cash_return=0.2)
    weights = safest_weights(universe, 3)
    assert weights.sum(axis=0) == pytest.approx([0, 0.4545], abs=1e-3)
    assert universe.worst_std(weights) == pytest.approx(2.034, abs=1e-3)


def test_cash_alone_meets_a_target_below_its_return():
    assert safest_weights(Universe(THREE.markets, cash_return=0.2), 0.1) == pytest.approx(0, abs=1e-6)


def test_the_average_case_is_markowitz_on_the_averaged_moments():
    average = Universe((MARKET,)).averaged()
    assert highest_target(average) == pytest.approx((6.83 + 6.36) / 2)
    inverse = np.linalg.solve(MARKET.covariances.mean(axis=0), np.ones(2))
    assert safest_weights(average, 0)[0] == pytest.approx(inverse / inverse.sum(), abs=1e-3)


def test_the_highest_target_can_need_a_mix():
    opposed = ModelSet(np.array([[1.0, 0.0], [0.0, 1.0]]), np.array([np.eye(2)] * 2))
    assert highest_target(Universe((opposed,))) == pytest.approx(0.5)


@pytest.mark.parametrize("unit", [1e-4, 1e-2, 1e3])
def test_weights_do_not_depend_on_the_unit(unit):
    scaled = Universe((ModelSet(MARKET.means * unit, MARKET.covariances * unit**2),) * 3)
    assert safest_weights(scaled, 5.5 * unit) == pytest.approx(safest_weights(THREE, 5.5), abs=1e-5)


def test_collinear_instruments_are_solved():
    twins = Universe((ModelSet(np.array([[1.0, 2.0]]), np.array([covariance(1, 1, 1 + 1e-12)])),))
    assert twins.worst_std(safest_weights(twins, 1.5)) == pytest.approx(1)


@given(st.integers(0, 10_000), st.sampled_from([None, 0.0, 0.5]))
def test_no_weights_on_a_grid_beat_the_frontier(seed, cash_return):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(2, 3, 2, 2))
    markets = tuple(ModelSet(rng.normal(1, 1, (3, 2)), each @ each.transpose(0, 2, 1)) for each in factors)
    universe = Universe(markets, cash_return)
    grid = [np.reshape(each, (2, 2)) / 5 for each in itertools.product(range(6), repeat=4) if sum(each) == 5]
    rivals = [(universe.worst_mean(weights), universe.worst_std(weights)) for weights in grid]

    assert max(mean for mean, _ in rivals) <= highest_target(universe) + 1e-6
    for weights in frontier(universe, points=4):
        assert weights.min() >= 0
        assert weights.sum() <= 1 + 1e-12
        as_rich = [std for mean, std in rivals if mean >= universe.worst_mean(weights)]
        assert universe.worst_std(weights) <= min(as_rich, default=np.inf) + 1e-5
