import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtr

from compute.pricing import black
from compute.pricing.implied import Inversion, implied_vol


def test_inverts_to_near_machine_precision_far_into_the_wings():
    deviation, distance = np.meshgrid(np.geomspace(0.001, 5, 40), np.linspace(-30, 30, 121))
    strike = 100 * np.exp(distance * np.minimum(deviation, 1))
    sign = np.where(strike >= 100, 1.0, -1.0)
    price = black.price(100.0, strike, 4.0, deviation / 2, sign)
    assert price.min() < 1e-190
    np.testing.assert_allclose(implied_vol(price, 100.0, strike, 4.0, sign).vol, deviation / 2, rtol=1e-10)


@pytest.mark.parametrize("strike", [70.0, 100.0, 140.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_inverts_quantlibs_prices_in_and_out_of_the_money(strike, sign):
    price = ql.blackFormula(sign, strike, 100.0, 0.3 * np.sqrt(2))
    assert implied_vol(price, 100.0, strike, 2.0, sign).vol == pytest.approx(0.3, abs=1e-12)


@pytest.mark.parametrize(
    ("price", "strike", "maturity", "sign", "status"),
    [
        (9.9, 90.0, 1.0, 1, Inversion.NO_TIME_VALUE),
        (0.0, 110.0, 1.0, 1, Inversion.NO_TIME_VALUE),
        (100.0, 110.0, 1.0, 1, Inversion.ABOVE_MAXIMUM),
        (95.0, 90.0, 1.0, -1, Inversion.ABOVE_MAXIMUM),
        (np.nan, 100.0, 1.0, 1, Inversion.INVALID_INPUT),
        (5.0, -1.0, 1.0, 1, Inversion.INVALID_INPUT),
        (5.0, 100.0, 0.0, 1, Inversion.INVALID_INPUT),
    ],
)
def test_an_impossible_price_gets_a_status_and_spares_its_neighbour(price, strike, maturity, sign, status):
    result = implied_vol(
        np.array([price, 8.0]), 100.0, np.array([strike, 100]), np.array([maturity, 1]), sign
    )
    assert result.status.tolist() == [status, Inversion.SOLVED]
    assert np.isnan(result.vol[0])
    assert result.vol[1] == implied_vol(8.0, 100.0, 100.0, 1.0, sign).vol


@pytest.mark.parametrize("sign", [1, -1])
def test_a_price_within_rounding_of_its_maximum_is_not_called_solved(sign):
    short, strike = np.meshgrid(np.geomspace(1e-16, 1e-9, 57), 100 * np.exp(np.linspace(-3, 3, 61)))
    price = np.where(sign > 0, 100.0, strike) - short * np.minimum(strike, 100.0)
    result = implied_vol(price, 100.0, strike, 1.0, sign)
    solved = result.status == Inversion.SOLVED
    assert np.all(result.status[short < 1e-13] == Inversion.ABOVE_MAXIMUM)
    assert solved[short > 1e-11].all()
    np.testing.assert_array_equal(np.isfinite(result.vol), solved)
    distance, vol = np.abs(np.log(strike / 100))[solved], result.vol[solved]
    left = ndtr(distance / vol - vol / 2) + np.exp(distance) * ndtr(-distance / vol - vol / 2)
    np.testing.assert_allclose(left, short[solved], rtol=0.02)
