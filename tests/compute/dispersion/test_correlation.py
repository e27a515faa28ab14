"""Correlation and the dispersion trade, against Bennett (2014) section 6.3 and worked examples."""

from dataclasses import fields

import numpy as np
import pytest
from scipy.optimize import brentq

from compute.dispersion.correlation import Basket, realised_correlation
from compute.dispersion.trade import WEIGHTINGS, Dispersion
from compute.synthetic.basket import BasketEconomy
from compute.traded.interval import TradedDays

WEIGHTS = np.array([[0.5], [0.3], [0.2]])
IMPLIED, REALISED = np.array([[20.0], [30.0], [40.0]]), np.array([[25.0], [30.0], [50.0]])


def index_vol(weights, vols, correlation):
    """From the whole covariance matrix."""
    exposure = np.ravel(weights * vols)
    matrix = np.where(np.eye(len(exposure)), 1.0, correlation)
    return np.sqrt([exposure @ matrix @ exposure])


def legs(implied, realised, payoff):
    unknown = {each.name: np.full(np.shape(implied), np.nan) for each in fields(TradedDays)}
    known = {
        "pnl": payoff(implied, realised),
        "leg_vega": 2 * implied,
        "forward_return": np.expm1(realised / 1e3),
    }
    return TradedDays(**unknown | known)


def variance_swap(implied, realised):
    return realised**2 - implied**2


def held(weights, members, index, payoff=variance_swap):
    """`members` and `index` are each the implied and the realised vols."""
    return Dispersion(weights, members[0], index[0], legs(*members, payoff), legs(*index, payoff))


def test_the_correlation_is_that_of_the_covariance_matrix():
    for vols, correlation, vol, proxy in (
        (IMPLIED, 0.5, 22.0681, 0.616456),
        (REALISED, 0.4, 24.4796, 0.553580),
    ):
        basket, index = Basket(WEIGHTS, vols), index_vol(WEIGHTS, vols, correlation)
        assert basket.index_vol(correlation) == pytest.approx(vol, abs=5e-5)
        assert basket.correlation(index) == pytest.approx(correlation)
        assert index**2 / basket.mean_variance == pytest.approx(proxy, abs=5e-7)
    assert (22.0681 / Basket(WEIGHTS, IMPLIED).mean_vol) ** 2 == pytest.approx(0.6680, abs=5e-5)


@pytest.mark.parametrize(
    ("weighting", "size", "pnl"),
    [("theta", 0.616456, 68.063), ("vega", 0.817336, 126.821), ("gamma", 1, 180.250)],
)
def test_each_weighting_is_the_bet_on_correlation_and_some_member_variance(weighting, size, pnl):
    trade = held(
        WEIGHTS, (IMPLIED, REALISED), (index_vol(WEIGHTS, IMPLIED, 0.5), index_vol(WEIGHTS, REALISED, 0.4))
    )
    assert trade.size(weighting) == pytest.approx(size, abs=5e-7)
    assert trade.pnl(weighting) == pytest.approx(pnl, abs=5e-4)
    long_variance = (trade.size(weighting) - trade.size("theta")) * trade.member_pnl
    assert trade.pnl(weighting) - long_variance == pytest.approx(68.063, abs=5e-4)


def test_theta_weights_lose_nothing_when_all_vols_rise_where_sizing_by_correlation_would():
    index = index_vol(WEIGHTS, IMPLIED, 0.5)
    trade = held(WEIGHTS, (IMPLIED, 1.5 * IMPLIED), (index, 1.5 * index))
    assert trade.pnl("theta") == pytest.approx(0, abs=1e-9)
    assert trade.implied * trade.member_pnl - trade.index.pnl == pytest.approx(-115.0, abs=0.05)


@pytest.mark.parametrize(
    ("payoff", "levels"),
    [
        (lambda implied, realised: 2 * implied * (realised - implied), (37.5, 35, 33)),
        (variance_swap, (37.5, 35.355, 33.541)),
    ],
    ids=["linear in vol", "variance swaps"],
)
def test_the_members_vol_that_pays_for_an_index_vol_of_30(payoff, levels):
    """Bennett's figure 93, whose levels are for payoffs linear in vol."""
    weights, members = np.full((2, 1), 0.5), np.full((2, 1), 25.0)

    def trade(vol):
        return held(weights, (members, np.full((2, 1), vol)), (np.array([20.0]), np.array([30.0])), payoff)

    for weighting, vega, level in zip(WEIGHTINGS, (0.8, 1.0, 1.25), levels, strict=True):
        assert trade(25).size(weighting) * 25 / 20 == pytest.approx(vega)
        found = brentq(lambda vol, weighting=weighting: trade(vol).pnl(weighting)[0], 20, 50)
        assert found == pytest.approx(level, abs=5e-4)


def test_the_break_even_weighs_each_trade_by_the_members_realised_variance():
    """A calm trade at 0.2 and one with three times the vol at 0.8 break even at 0.74, far above their mean."""
    realised = np.hstack([IMPLIED, 3 * IMPLIED])
    index = np.append(index_vol(WEIGHTS, IMPLIED, 0.2), index_vol(WEIGHTS, 3 * IMPLIED, 0.8))

    def in_returns(implied, realised):
        return variance_swap(implied, realised) / 1e6

    members, priced = np.tile(IMPLIED, 2), np.tile(index_vol(WEIGHTS, IMPLIED, 0.5), 2)
    found = held(WEIGHTS, (members, realised), (priced, index), in_returns).break_even(2, 0.95)
    assert found.level[-1] == pytest.approx((0.2 + 9 * 0.8) / 10)
    proxy = Basket(WEIGHTS, IMPLIED).index_vol(found.level[-1]) ** 2 / Basket(WEIGHTS, IMPLIED).mean_variance
    assert proxy == pytest.approx(np.sum(index**2) / np.sum(WEIGHTS * realised**2))


def test_the_largest_members_give_the_correlation_that_renormalising_them_understates():
    weights, vols = BasketEconomy.of(30).weights, np.full(30, 0.3)
    index = index_vol(weights, vols, 0.4)
    listed = Basket(weights, np.where(np.arange(30) < 8, vols, np.nan))
    assert (listed.members, listed.covered_share) == (8, pytest.approx(weights[:8].sum()))
    assert listed.correlation(index) == pytest.approx(0.4)
    assert Basket(weights[:8], vols[:8]).correlation(index) == pytest.approx(0.4, abs=0.01)
    assert listed.renormalised().correlation(index) < 0.35


def test_one_member_has_no_correlation():
    assert np.isnan(Basket(np.array([0.6, 0.4]), np.array([0.2, np.nan])).correlation(0.2))


def test_a_member_that_lacks_the_day_of_a_crash_stays_out_of_the_realised_correlation():
    returns = np.tile([0.01, -0.01, -0.1, 0.01, 0.01], (3, 1))
    index, returns[2, 2] = returns[0].copy(), np.nan
    found = realised_correlation(Basket(WEIGHTS, np.ones((3, 5))), returns, index, 4)
    assert found == pytest.approx([np.nan, np.nan, np.nan, 1, 1], nan_ok=True)
