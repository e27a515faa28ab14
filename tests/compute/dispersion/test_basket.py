"""Dispersion in a basket whose vols and correlation are stochastic, at its exact prices."""

from dataclasses import replace

import numpy as np
import pytest

from compute.dispersion.trade import WEIGHTINGS
from compute.synthetic.basket import BasketEconomy
from compute.synthetic.dispersion import exact_dispersion
from compute.time import TRADING_DAYS
from pipeline.synthetic.basket import SyntheticBasket

MONTH = 1 / 12
FAIR = BasketEconomy.of(6).with_stochastic_vol()


def traded(economy, years):
    markets = SyntheticBasket(economy, years * TRADING_DAYS).markets
    return exact_dispersion(economy.weights, [each.course for each in markets], MONTH)


@pytest.fixture(scope="module")
def fair():
    return traded(FAIR, 6)


def test_the_index_is_the_weighted_basket():
    basket = SyntheticBasket(FAIR.with_crashes(), 500)
    index, *members = (each.course.spot[1:] / each.course.spot[:-1] - 1 for each in basket.markets)
    assert np.std(index - FAIR.weights @ members) < 0.02 * np.std(index)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_a_fair_basket_shows_no_edge(fair, weighting):
    pnl = fair.pnl(weighting)
    assert abs(pnl.mean()) < 2.5 * pnl.std() / np.sqrt(len(pnl))


def test_verdicts_are_rare_in_a_fair_basket_and_follow_the_pnl(fair):
    found = fair.break_even(21, 0.95)
    side, pnl = found.side[20:], np.convolve(fair.pnl("theta"), np.ones(21), "valid")
    assert 0 < np.mean(side != 0) < 0.09
    assert (np.sign(pnl) == side)[side != 0].all()
    assert ((found.implied > found.high)[20:] == (side == 1)).all()
    assert ((found.implied < found.low)[20:] == (side == -1)).all()


@pytest.mark.parametrize("premium", [0.2, -0.2])
def test_mispriced_correlation_is_found_and_breaks_even_at_the_true_one(premium):
    found = traded(replace(BasketEconomy.of(6), premium=premium), 3).break_even(3 * TRADING_DAYS, 0.95)
    assert found.side[-1] == np.sign(premium)
    assert found.implied[-1] == pytest.approx(0.4 + premium, abs=1e-4)
    assert found.low[-1] < 0.4 < found.high[-1] < found.low[-1] + 0.15
