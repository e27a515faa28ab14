"""The ledger against the identities and the worked trade of Silic and Poulsen (2021)."""

import numpy as np
import pytest
from scipy.optimize import brentq

from compute.strategies.deltas import Options
from compute.strategies.ledger import Carry, hedged_ledger, turnover

STEPS = 252
ELAPSED = np.arange(STEPS + 1) / STEPS
STRIKE = 100 * np.exp(0.05)
NO_DIVIDENDS = Carry(0.05, 0.0)


def path(seed, vol=0.3):
    shocks = np.random.default_rng(seed).standard_normal(STEPS)
    return 100 * np.exp(np.cumsum([0, *((0.05 - vol**2 / 2) / STEPS + vol * shocks / np.sqrt(STEPS))]))


def options(spot, maturity, strike, sign, carry):
    return Options(spot, carry.forward(spot, maturity), carry.discount(maturity), maturity, strike, sign)


def deltas(spot, sign, vol, carry):
    return np.append(options(spot[:-1], 1 - ELAPSED[:-1], STRIKE, sign, carry).delta(vol), 0.0)


def one_year_option(spot, sign, held, hedge_vol=0.3, carry=NO_DIVIDENDS):
    value = options(spot, 1 - ELAPSED, STRIKE, sign, carry).price(0.3)
    return hedged_ledger(ELAPSED, spot, held * value, held * deltas(spot, sign, hedge_vol, carry), carry)


@pytest.mark.parametrize("seed", range(5))
def test_l1_long_and_short_cancel(seed):
    long, short = (one_year_option(path(seed), -1, held) for held in (1, -1))
    assert abs(long.total) > 1e-3
    np.testing.assert_allclose(long.pnl + short.pnl, 0, atol=1e-12)


@pytest.mark.parametrize("carry", [NO_DIVIDENDS, Carry(0.03, 0.02)])
@pytest.mark.parametrize("held", [1, -1])
def test_l2_two_hedges_differ_by_the_excess_return_on_their_deltas(carry, held):
    spot = path(7)
    low, high = (one_year_option(spot, 1, held, vol, carry) for vol in (0.2, 0.4))
    extra_delta = (deltas(spot, 1, 0.2, carry) - deltas(spot, 1, 0.4, carry))[:-1]
    excess = np.diff(spot) - (carry.rate - carry.dividend_yield) / STEPS * spot[:-1]
    assert low.total - high.total == pytest.approx(-held * extra_delta @ excess, abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_l3_a_call_and_a_put_earn_the_same(seed):
    call, put = (one_year_option(path(seed), sign, -1) for sign in (1, -1))
    assert abs(call.total - put.total) == pytest.approx(0.0005, abs=0.0001)


def test_l4_the_papers_worked_short_call():
    """The first 26 rows of the paper's appendix 10."""
    # fmt: off
    spot = np.array([
        1422.95, 1427.99, 1440.13, 1423.90, 1422.18, 1420.62, 1428.82, 1438.24, 1445.94, 1448.39, 1446.99,
        1448.00, 1450.02, 1448.31, 1438.06, 1433.37, 1444.26, 1455.30, 1456.81, 1455.54, 1459.68, 1457.63,
        1456.38, 1451.19, 1449.37, 1399.04,
    ])
    value = np.array([
        37.00, 38.50, 45.10, 35.40, 33.90, 32.90, 36.80, 42.05, 47.40, 48.70, 49.10, 48.60, 50.00,
        48.60, 41.50, 37.90, 44.10, 51.00, 51.20, 50.30, 52.20, 50.70, 49.60, 45.70, 45.20, 20.40,
    ])
    # fmt: on
    carry, elapsed = Carry(0.0513, 0.0176), np.arange(26) / 252
    calls = options(spot, 61 / 252 - elapsed, 1425.0, 1, carry)
    vol = np.array([brentq(lambda s, k=k: calls.price(s)[k] - value[k], 0.01, 1) for k in range(26)])
    ledger = hedged_ledger(elapsed, spot, -value, -calls.delta(vol), carry)

    assert (vol[0], calls.delta(vol)[0]) == pytest.approx((0.115586, 0.555889), abs=1e-5)
    assert ledger.pnl[[1, 25]] == pytest.approx([1.2034, -9.8935], abs=1e-3)
    sums = [term.sum() for term in (ledger.option, ledger.hedge, ledger.interest, ledger.dividend)]
    assert [*sums, ledger.total] == pytest.approx([16.600, -20.970, -4.585, 1.651, -7.304], abs=1e-3)


def test_hedging_at_the_true_vol_locks_in_the_price_gap_as_a_present_value():
    values = [one_year_option(path(seed, 0.2), -1, -1, hedge_vol=0.2).present_value for seed in range(400)]
    assert np.mean(values) == pytest.approx(11.92354 - 7.96557, abs=4 * np.std(values) / 20 + 0.002)


def test_turnover_counts_the_first_and_last_trades():
    traded = turnover(np.array([100.0, 110.0, 90.0]), np.array([0.5, 0.7, 0.0]))
    assert traded == pytest.approx([50, 22, 63])


def test_the_smile_delta_is_the_derivative_along_the_moving_vol():
    carry, bump = Carry(0.03, 0.02), 1e-4
    up, down = (
        options(100 + move, 0.25, 95.0, -1, carry).price(0.2 - 0.6 * move / 100) for move in (bump, -bump)
    )
    delta = options(100.0, 0.25, 95.0, -1, carry).smile_delta(0.2, -0.6)
    assert delta == pytest.approx((up - down) / (2 * bump), abs=1e-8)


@pytest.mark.parametrize("vol", [0.0, -0.1, np.nan])
def test_a_hedge_vol_must_be_positive(vol):
    with pytest.raises(ValueError, match="positive"):
        options(100.0, 0.25, 100.0, 1, NO_DIVIDENDS).delta(vol)
