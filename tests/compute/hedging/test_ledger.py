"""The ledger against the identities and the worked trade of Silic and Poulsen (2021)."""

import numpy as np
import pytest
from scipy.optimize import brentq

from compute.hedging.ledger import Ledger
from compute.hedging.timeline import Timeline
from compute.pricing import black
from compute.simulation.paths import Paths
from compute.simulation.worlds import Gbm
from compute.surface.market import Curve
from compute.time import CalendarTime
from compute.vector.draws import Draws

STEPS = 252
ELAPSED = np.arange(STEPS + 1) / STEPS
STRIKE = 100 * np.exp(0.05)
NO_DIVIDENDS = (0.05, 0.0)


def path(seed, vol=0.3):
    shocks = np.random.default_rng(seed).standard_normal(STEPS)
    return 100 * np.exp(np.cumsum([0, *((0.05 - vol**2 / 2) / STEPS + vol * shocks / np.sqrt(STEPS))]))


def price_and_delta(spot, left, strike, sign, vol, carry):
    rate, dividend_yield = carry
    forward = spot * np.exp((rate - dividend_yield) * left)
    with np.errstate(divide="ignore"):
        delta = np.exp(-dividend_yield * left) * black.delta(forward, strike, left, vol, sign) * (left > 0)
    return np.exp(-rate * left) * black.price(forward, strike, left, vol, sign), delta


def statement(elapsed, spot, value, delta, carry, cost=0.0):
    """Of one path, on which `delta` shares are sold on each date."""
    timeline = Timeline(spot[0], Curve.flat(*carry), CalendarTime(elapsed[-1]), elapsed)
    scene = Paths(Gbm(0.2), timeline, Draws(1, 0, 1))
    ledger = Ledger(scene, cost)
    for date in timeline.dates:
        scene.spot[0] = spot[date.index] / spot[0] / np.exp(date.log_forward)
        ledger.rebalance(date, np.array([delta[date.index] * date.parcels_per_share]))
    return ledger.statement(value, value[0], 0.0)


def deltas(spot, sign, vol, carry):
    return price_and_delta(spot, 1 - ELAPSED, STRIKE, sign, vol, carry)[1]


def one_year_option(spot, sign, held, hedge_vol=0.3, carry=NO_DIVIDENDS):
    value, _ = price_and_delta(spot, 1 - ELAPSED, STRIKE, sign, 0.3, carry)
    return statement(ELAPSED, spot, held * value, held * deltas(spot, sign, hedge_vol, carry), carry)


@pytest.mark.parametrize("seed", range(5))
def test_l1_long_and_short_cancel(seed):
    long, short = (one_year_option(path(seed), -1, held) for held in (1, -1))
    assert abs(long.total) > 1e-3
    np.testing.assert_allclose(long.pnl + short.pnl, 0, atol=1e-12)


@pytest.mark.parametrize("carry", [NO_DIVIDENDS, (0.03, 0.02)])
@pytest.mark.parametrize("held", [1, -1])
def test_l2_two_hedges_differ_by_the_excess_return_on_their_deltas(carry, held):
    spot = path(7)
    low, high = (one_year_option(spot, 1, held, vol, carry) for vol in (0.2, 0.4))
    extra_delta = (deltas(spot, 1, 0.2, carry) - deltas(spot, 1, 0.4, carry))[:-1]
    excess = spot[1:] * np.exp(carry[1] / STEPS) - spot[:-1] * np.exp(carry[0] / STEPS)
    assert low.total - high.total == pytest.approx(-held * extra_delta @ excess, abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_l3_a_call_and_a_put_earn_the_same(seed):
    call, put = (one_year_option(path(seed), sign, -1) for sign in (1, -1))
    assert call.pnl == pytest.approx(put.pnl, abs=1e-11)  # the paper's simple interest leaves 0.0005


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
    carry, elapsed = (0.0513, 0.0176), np.arange(26) / 252

    def calls(vol):
        return price_and_delta(spot, 61 / 252 - elapsed, 1425.0, 1, vol, carry)

    vol = np.array([brentq(lambda s, k=k: calls(s)[0][k] - value[k], 0.01, 1) for k in range(26)])
    ledger = statement(elapsed, spot, -value, -calls(vol)[1], carry)

    assert (vol[0], calls(vol)[1][0]) == pytest.approx((0.115586, 0.555889), abs=1e-5)
    # The paper pays dividends on the day's opening value, and this ledger on its closing one.
    assert ledger.pnl[[1, 25]] == pytest.approx([1.2034, -9.8935], abs=3e-3)
    sums = [term.sum() for term in (ledger.option, ledger.hedge, ledger.interest, ledger.dividend)]
    assert [*sums, ledger.total] == pytest.approx([16.600, -20.970, -4.585, 1.651, -7.304], abs=3e-3)


def test_hedging_at_the_true_vol_locks_in_the_price_gap_as_a_present_value():
    values = [one_year_option(path(seed, 0.2), -1, -1, hedge_vol=0.2).present_value for seed in range(100)]
    assert np.mean(values) == pytest.approx(11.92354 - 7.96557, abs=4 * np.std(values) / 10 + 0.002)


def test_costs_fall_on_the_first_and_last_trades_too():
    spot, delta = np.array([100.0, 110.0, 90.0]), np.array([0.5, 0.7, 0.0])
    assert statement(ELAPSED[:3], spot, np.zeros(3), delta, (0.0, 0.0), cost=0.01).cost == pytest.approx(
        [0.5, 0.22, 0.63]
    )
