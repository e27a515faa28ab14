import numpy as np
import pytest

from compute.breakeven.smile import Smile
from compute.realised import stickiness, term
from tests.compute.breakeven.days import moves_with, returns


@pytest.mark.parametrize(
    ("realised", "name"),
    [(-1, "sticky_delta"), (0, "sticky_strike"), (1, "sticky_local_vol"), (2, "jumpy_vol")],
)
def test_smiles_made_with_a_known_regime_return_it(realised, name):
    move = returns(63)
    slide = Smile(0.2, -0.7, 1.0).vol(np.log1p(move)) - 0.2
    found = stickiness.realised_skew(moves_with(move, (1 + realised) * slide), 21)
    assert found.value == pytest.approx(realised, abs=1e-12)
    assert set(stickiness.regime(found.value)) == {name}
    straight = moves_with(move, (1 + realised) * -0.7 * np.log1p(move), convexity=0.0)
    assert stickiness.realised_ssr(straight, 63).value == pytest.approx(1 + realised, abs=1e-12)


def test_a_flat_smile_has_no_regime():
    flat = moves_with(returns(21), returns(21, seed=1), skew=0.0, convexity=0.0)
    assert stickiness.regime(stickiness.realised_skew(flat, 21).value).tolist() == [None]


def test_the_standard_error_is_the_spread_of_the_estimates_when_large_moves_are_noisier():
    windows, move = 400, returns(400 * 63)
    noise = move * np.random.default_rng(1).standard_normal(len(move))
    ratio = stickiness.realised_ssr(moves_with(move, 1.5 * -0.7 * move + noise), 63)
    values, errors = ratio.value[::63], ratio.std_error[::63]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=3 / np.sqrt(2 * windows))


def test_skew_theta_is_bennetts():
    """He prints it per million of gamma S^2 / 100, which is 50 million of our cash gamma."""
    for moneyness, vol, theta in [
        (0.8, 0.27, -7302),
        (0.9, 0.23, -3333),
        (1.1, 0.15, 2698),
        (1.2, 0.11, 4762),
    ]:
        moves = moves_with(returns(3), 0.0, 0.19, skew=(vol - 0.19) / np.log(moneyness), convexity=0.0)
        assert 50e6 * stickiness.skew_theta(moves, 3, moneyness) == pytest.approx(theta, abs=0.5)


@pytest.mark.parametrize(
    ("flat_until", "ratios"), [(0.05, [2.6721, 2.7656, 2.8507]), (0.25, [2.3226, 2.4973, 2.6721])]
)
def test_local_vols_ratio_is_bergomis(flat_until, ratios):
    found = [stickiness.power_law_ssr(maturity, 0.5, flat_until) for maturity in (1, 2, 5)]
    assert found == pytest.approx(ratios, abs=5e-5)


def test_local_vols_ratio_is_two_when_skew_does_not_decay_or_has_no_time_to():
    assert stickiness.power_law_ssr(1.0, 0.0) == pytest.approx(2)
    assert stickiness.power_law_ssr(1 / 365, 1.0) == pytest.approx(2)


def test_power_laws_across_tenors_are_recovered():
    maturities, shock = [1 / 12, 0.25, 1.0], returns(30, vol=0.05)
    moves = [moves_with(returns(30, seed=1), shock / T**0.44, skew=-0.2 / T**0.37) for T in maturities]
    assert term.vol_move_exponent(moves, maturities, 21) == pytest.approx([0.44] * 10)
    assert term.skew_decay_exponent(moves, maturities, 21) == pytest.approx([0.37] * 10)


def test_a_tenor_that_moves_against_the_longest_is_left_out():
    shock, move = returns(21, vol=0.05), returns(21, seed=1)
    against, quarter, year = (moves_with(move, size * shock) for size in (-1, 2, 1))
    assert term.vol_move_exponent([against, quarter, year], [1 / 12, 0.25, 1.0], 21) == pytest.approx(0.5)
    assert np.isnan(term.vol_move_exponent([against, year], [1 / 12, 1.0], 21))
