from functools import partial

import numpy as np
import pytest
from scipy.stats import norm

from compute.breakeven.smile import Smile
from compute.synthetic.economies import BATES, HESTON
from compute.time import DAY
from compute.traded.gaps import ImpliedGaps
from compute.traded.overnight import ExpirySmile, Overnight

MONTH, WIDTH = 1 / 12, 0.06
TODAY = Smile(0.2, -0.6, 0.4)


def trade(tomorrow=TODAY, growth=1.0, today=TODAY):
    return Overnight(ExpirySmile(MONTH, today.vol), ExpirySmile(MONTH - DAY, tomorrow.vol), growth, WIDTH)


def put(forward, strike, years, vol):
    d1 = np.log(forward / strike) / (vol * years**0.5) + vol * years**0.5 / 2
    return strike * norm.cdf(vol * years**0.5 - d1) - forward * norm.cdf(-d1)


def by_hand(today, tomorrow, growth, sized_on=TODAY):
    """With puts, and Greeks by differences: the delta is that of a smile which moves with the forward."""
    strikes, step = np.exp([-WIDTH, 0, WIDTH]), 1e-4
    down, value, up = (put(f, strikes, MONTH, today(np.log(strikes / f))) for f in (1 - step, 1, 1 + step))
    closed = put(growth, strikes, MONTH - DAY, tomorrow(np.log(strikes / growth)))
    frozen = [put(f, strikes, MONTH, sized_on.vol(np.log(strikes))) for f in (1 - step, 1, 1 + step)]
    per_gamma = (closed - value - (up - down) / (2 * step) * (growth - 1)) / (
        np.diff(frozen, 2, axis=0)[0] / step**2 / 2
    )
    sizes = np.array([[0, 1, 0], [1, 0, -1], [1, -2, 1]]) / np.array([[1], [4 * WIDTH * 0.2], [2 * WIDTH**2]])
    return sizes @ per_gamma


def test_the_pnl_is_full_revaluation_less_the_smiles_delta():
    tomorrow = Smile(0.23, -0.7, 0.2)
    assert trade(tomorrow, 0.98).pnl == pytest.approx(by_hand(TODAY.vol, tomorrow.vol, 0.98), rel=1e-4)


@pytest.mark.parametrize(
    ("place", "shape"), [(0, np.ones_like), (1, np.array), (2, lambda x: x**2 / (2 * 0.2))]
)
def test_carry_is_the_pnl_of_shifting_the_structures_own_measure_on_both_days(place, shape):
    tomorrow = Smile(0.21, -0.65, 0.3)
    up, down = (
        by_hand(
            *(partial(lambda s, b, x: s.vol(x) + b * shape(x), each, by) for each in (TODAY, tomorrow)), 0.99
        )
        for by in (1e-3, -1e-3)
    )
    assert trade(tomorrow, 0.99).carry[place] == pytest.approx((up - down)[place] / 2e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("term", "tomorrow", "growth"),
    [
        ("gamma", TODAY, 0.97),
        ("vol", Smile(0.22, -0.6, 0.44), 1.0),
        ("skew", Smile(0.2, -0.8, 0.4), 1.0),
        ("convexity", Smile(0.2, -0.6, 0.9), 1.0),
    ],
)
def test_the_explain_adds_up_and_blames_only_what_moved(term, tomorrow, growth):
    night = trade(tomorrow, growth)
    terms = vars(night.explain(ExpirySmile(MONTH - DAY, TODAY.vol))).copy()
    assert sum(terms.values()) == pytest.approx(night.pnl, abs=1e-14)
    assert terms.pop("time") == pytest.approx(trade().pnl)
    assert np.abs(terms.pop(term)).max() > 1e-4
    assert np.abs(list(terms.values())).max() < 1e-12


def test_a_spread_in_vol_moves_the_break_even_by_that_much_and_a_rehedge_is_twice_the_return():
    flat = Smile(0.2, 0.0, 0.0)
    night, usual = trade(flat, 1.001, flat), trade(flat, 1 + 0.2 * DAY**0.5, flat)
    spread = night.spread_cost(np.full(3, np.nan), 0.001)
    assert spread[0] * night.share_of_life[0] / -usual.carry[0] == pytest.approx(0.001, rel=0.02)
    assert spread == pytest.approx(0.001 * night.leg_vega * [1, 2, 2])
    assert night.spread_cost(np.array([0.0, 1e-4, 0.0]), 0.5)[0] == pytest.approx(
        1e-4 / (norm.pdf(0.029) / 0.1155), 1e-3
    )
    # A straddle's last hedge is half a share for each option, and its first is next to nothing.
    options = 2 * 0.2 * MONTH**0.5 / norm.pdf(0.029)
    assert night.hedge_turnover[0] == pytest.approx(2 * 0.001 + 0.5 * options / 21, rel=0.03)


def priced_gaps(law):
    def time_values(x):
        return law.time_values(np.array([[law.factors[0].mean]]), np.array([3 * DAY]), np.zeros(1), x[None])[
            0
        ]

    deviation = time_values(np.zeros(1))[0] * np.sqrt(2 * np.pi)
    return ImpliedGaps.read(time_values, 3 * DAY, deviation, np.array([0.25, 0.15])).moments(trade(), DAY)[0]


def test_short_dated_prices_show_what_jumps_add_and_see_none_in_stochastic_vol():
    jumps, moves = BATES.priced.jumps, np.linspace(-0.3, 0.15, 91)
    chances = norm.pdf(moves, jumps.mean, jumps.deviation) * 0.005 * jumps.intensity * DAY
    chances[np.abs(moves) < 4 * 0.19 * (3 * DAY) ** 0.5] = 0.0
    true = (chances @ trade().on_gaps(moves))[:2]
    assert priced_gaps(BATES.priced)[:2] == pytest.approx(true, rel=0.2)
    assert np.all(np.abs(priced_gaps(HESTON.priced)[:2]) < 0.1 * true)
