import numpy as np
import pytest

from compute.breakeven.history import estimate, intervals
from compute.breakeven.single_factor import fit_single_factor, trailing_beta
from compute.synthetic.world import SingleFactorWorld, simulate_days
from compute.time import DAY
from tests.compute.breakeven.days import coin_tosses, moves_with, returns


def whole_sample(moves):
    return estimate(moves, len(moves))


def test_lognormal_sabr_breaks_even_at_hagans_smile():
    """Gauss-Hermite nodes stand in for days, so the means are exact."""
    rho, nu = -0.7, 1.5
    shocks = np.array([-np.sqrt(3), 0, 0, 0, 0, np.sqrt(3)])  # the three-point rule, by repetition
    z, w = (grid.ravel() for grid in np.meshgrid(shocks, shocks))
    vol_shock = nu * np.sqrt(DAY) * (rho * z + np.sqrt(1 - rho**2) * w)
    spot_shock = 0.2 * np.sqrt(DAY) * z

    instant = whole_sample(moves_with(spot_shock, 0.2 * vol_shock, skew=rho * nu / 2)).break_even
    assert (instant.atm_vol, instant.skew, instant.convexity) == pytest.approx((0.2, -0.525, 0.19875))

    move, vol_move = np.expm1(spot_shock - 0.2**2 * DAY / 2), np.expm1(vol_shock - nu**2 * DAY / 2)
    daily = whole_sample(moves_with(move, 0.2 * vol_move, skew=rho * nu / 2)).break_even
    assert daily.skew == pytest.approx(-0.5246, abs=2e-4)  # the fourth decimal depends on the vol
    assert daily.convexity == pytest.approx(0.202, abs=5e-4)


@pytest.mark.parametrize("beta", [0.0, 1.0, 1.6, 2.0])
def test_a_single_factor_with_no_noise(beta):
    smile = whole_sample(moves_with(coin_tosses(), beta * -0.7 * coin_tosses())).break_even
    assert smile.skew == pytest.approx(beta * -0.7 / 2)
    assert smile.convexity == pytest.approx(0.49 * (beta**2 - 4 * beta + 2) / 3)


def test_the_fit_is_least_squares():
    move, noise = returns(200), returns(200, vol=0.1, seed=1)
    change = 1.6 * -0.7 * move + 3 * move**2 / 0.4 + noise
    (beta, alpha), (squares,), *_ = np.linalg.lstsq(np.column_stack([-0.7 * move, move**2 / 0.4]), change)
    fit = fit_single_factor(moves_with(move, change))
    assert (fit.beta, fit.alpha, fit.noise) == pytest.approx((beta, alpha, np.sqrt(squares / 198)))
    assert fit.r_squared == pytest.approx(1 - squares / (200 * change.var()))


def test_a_straight_smile_still_has_a_beta():
    fit = fit_single_factor(moves_with(returns(10), -0.7 * 2 * returns(10), convexity=0.0))
    assert (fit.beta, fit.alpha) == pytest.approx((2, 0))


@pytest.mark.parametrize(("count", "skew", "message"), [(2, -0.7, "at least 3"), (50, 0.0, "no skew")])
def test_an_undetermined_beta_is_an_error(count, skew, message):
    with pytest.raises(ValueError, match=message):
        fit_single_factor(moves_with(returns(count), returns(count, seed=1), skew=skew))


def test_the_trailing_beta_does_not_see_its_own_day():
    move = returns(40)
    beta = trailing_beta(moves_with(move, np.where(np.arange(40) < 20, 1, 2) * -0.7 * move), 10)
    assert np.isnan(beta[:10]).all()
    assert beta[10:21] == pytest.approx(1)
    assert beta[21] != pytest.approx(1)
    assert beta[30:] == pytest.approx(2)


@pytest.mark.parametrize("days", [21, 63, 252])
def test_intervals_cover_the_truth_at_about_their_rate(days):
    """At 80%, where too wide shows as plainly as too narrow."""
    trials = 200
    covered = []
    for seed in range(trials):
        path = simulate_days(SingleFactorWorld(), days + 1, np.random.default_rng(seed))
        truth, found = path.truth(), intervals(path.moves(), days, seed, confidence=0.8)
        values = (*vars(truth.break_even).values(), truth.beta)
        covered.append(
            [
                ends.low[0] <= value <= ends.high[0]
                for value, ends in zip(values, vars(found).values(), strict=True)
            ]
        )
    assert np.mean(covered, axis=0) == pytest.approx(0.8, abs=3.5 * np.sqrt(0.8 * 0.2 / trials))


def test_too_few_days_have_no_interval():
    moves = moves_with(returns(15), returns(15, seed=1))
    assert np.isnan(intervals(moves, 14, 1, 0.95).vol.low).all()
    assert np.isfinite(intervals(moves, 15, 1, 0.95).vol.low).all()
