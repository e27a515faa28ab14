import numpy as np
import pytest

from compute.breakeven.history import estimate
from compute.pricing import black
from compute.synthetic.world import SingleFactorWorld, simulate_days


@pytest.mark.parametrize("month_vol", [0.07, 0.19, 0.8])
@pytest.mark.parametrize("eta", [0.75, 1.05])
def test_every_surface_is_free_of_arbitrage(month_vol, eta):
    strike, maturity = np.linspace(0.4, 1.8, 281), np.linspace(2 / 365, 0.5, 60)[:, None]
    vol = SingleFactorWorld().implied_vol(month_vol, eta, maturity, np.log(strike))
    assert (np.diff(black.price(1.0, strike, maturity, vol, 1.0), 2, axis=1) > -1e-14).all()
    assert (np.diff(vol**2 * maturity, axis=0) > 0).all()


@pytest.mark.parametrize("maturity", [1 / 12, 0.25])
def test_the_truth_is_what_many_years_average_to(maturity):
    errors = []
    for seed in range(40):
        days = simulate_days(SingleFactorWorld(), 253, np.random.default_rng(seed))
        truth, found = days.truth(maturity), estimate(days.moves(maturity), 252)
        pairs = zip(vars(found.break_even).values(), vars(truth.break_even).values(), strict=True)
        errors.append([found.beta[0] - truth.beta, *(ours[0] - true for ours, true in pairs)])
    assert (np.abs(np.mean(errors, axis=0)) < 3.5 * np.std(errors, axis=0) / np.sqrt(40)).all()
