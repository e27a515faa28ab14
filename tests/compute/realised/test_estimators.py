import numpy as np
import pytest

from compute.realised import estimators
from compute.realised.estimators import Bars
from compute.synthetic.quotes import index_bars
from compute.synthetic.world import SingleFactorWorld, simulate_days

FIVE_BARS = Bars(
    previous_close=np.array([100, 102.5, 100, 101, 103.5]),
    open=np.array([101, 102, 99.5, 101, 103]),
    high=np.array([103, 103.5, 101.5, 104, 104.5]),
    low=np.array([100, 99, 98, 100.5, 101]),
    close=np.array([102.5, 100, 101, 103.5, 102]),
)


@pytest.mark.parametrize(
    ("estimator", "percent"),
    [
        (estimators.close_to_close, 32.7603),
        (estimators.parkinson, 34.1445),
        (estimators.garman_klass, 36.3184),
        (estimators.rogers_satchell, 35.7088),
        (estimators.yang_zhang, 36.5186),
    ],
)
def test_five_bars(estimator, percent):
    np.testing.assert_allclose(100 * estimator(FIVE_BARS, 5), [*[np.nan] * 4, percent], rtol=0, atol=5e-5)


def test_five_bars_weighted_exponentially():
    assert 100 * estimators.ewma(FIVE_BARS.log_return, 0.9, 0.2)[-1] == pytest.approx(25.6618, abs=5e-5)


def test_only_close_to_close_and_yang_zhang_see_the_overnight_move():
    count, random = 2000, np.random.default_rng(0)
    steady = SingleFactorWorld(mean_vol=0.2, realised_share=1.0, beta=0.0, noise=0.0)
    bars = index_bars(simulate_days(steady, count, random), random)
    close_error = 1 / np.sqrt(2 * count)
    assert estimators.close_to_close(bars, count)[-1] == pytest.approx(0.2, rel=3 * close_error)
    # A range seen once a minute is about 4% short of the true one.
    assert 0.94 < estimators.yang_zhang(bars, count)[-1] / 0.2 < 1.01
    for estimator in (estimators.parkinson, estimators.garman_klass, estimators.rogers_satchell):
        assert 0.94 < estimator(bars, count)[-1] / (0.2 * np.sqrt(5 / 6)) < 1.01
