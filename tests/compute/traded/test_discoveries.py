"""Testing hundreds of underlyings at once."""

from dataclasses import fields

import numpy as np
import pytest
from scipy.stats import ttest_1samp

from compute.traded.discoveries import q_values
from compute.traded.interval import TradedDays, mean_pnl, p_value

DAYS = 63


def traded(pnl):
    return TradedDays(pnl, *[np.full(len(pnl), np.nan)] * (len(fields(TradedDays)) - 1))


def straddles(draws, realised):
    """Each name's daily P&L, at a vol of `realised` times its implied. Returns are fat-tailed and correlated."""
    market, own = draws.standard_t(6, DAYS), draws.standard_t(6, (len(realised), DAYS))
    returns = np.sqrt(4 / 6) * (0.6 * market + 0.8 * own)
    return (realised[:, None] * returns) ** 2 - 1


def test_the_p_value_of_symmetric_days_is_students():
    half = np.random.default_rng(1).integers(1, 9, 32)
    pnl = np.random.default_rng(1).permutation(np.r_[half, -half]) + 2.0
    assert p_value(traded(pnl), 64) == pytest.approx(ttest_1samp(pnl, 0).pvalue, rel=1e-6)
    assert np.isnan(p_value(traded(pnl), 14))


@pytest.mark.parametrize("shift", [-0.6, 0.1, 0.9])
def test_no_p_value_is_surer_than_the_interval(shift):
    trades = traded(straddles(np.random.default_rng(1), np.ones(1))[0] + shift)
    assert mean_pnl(trades, DAYS, 1 - 1.01 * p_value(trades, DAYS)).side[-1] != 0


def test_q_values_follow_their_formula_and_leave_out_what_was_not_tested():
    harmonic = 1 + 1 / 2 + 1 / 3
    expected = harmonic * np.array([0.04, np.nan, 0.003, 0.04])
    np.testing.assert_allclose(q_values(np.array([0.04, np.nan, 0.001, 0.03])), expected)


def test_the_planted_lead_the_list_and_the_lucky_do_not_stand():
    draws, realised = np.random.default_rng(2), np.r_[[0.4] * 4, np.ones(196)]
    p = np.array([[p_value(traded(pnl), DAYS) for pnl in straddles(draws, realised)] for _ in range(3)])
    stands = np.array([q_values(night) for night in p]) < 0.05
    assert (p[:, 4:] < 0.05).any()
    assert not stands[:, 4:].any()
    assert stands[:, :4].sum() >= 9
