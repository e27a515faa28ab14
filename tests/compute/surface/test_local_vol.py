import numpy as np
import pytest

from compute.breakeven.smile import smile_through
from compute.pricing.implied import implied_vol
from compute.surface.arbitrage import find_arbitrage
from compute.surface.calibration import calibrate_chain
from compute.surface.coverage import Coverage
from compute.surface.forward_pde import round_trip_error, solve_forward
from compute.surface.local_vol import local_vol_grid, mean_local_variance
from compute.surface.ssvi import SsviSurface, surface_from_smile
from compute.surface.surface import otm_sign
from tests.compute.surface.markets import SPOT, flat_vol, quoted_chain

AXIS = 0.02 * np.sinh(0.025 * np.arange(-230, 231))
TABLE_STRIKES = np.array([-0.2, 0.0, 0.2])
TABLE_VOLS, TABLE_LOCAL_VOLS = [0.26504442, 0.2, 0.14702912], [0.31920376, 0.199638, 0.12563732]


def ssvi(maturities, theta, left, right):
    wide = np.ones(len(maturities))
    return SsviSurface(Coverage(np.array(maturities), -wide, wide), *map(np.array, (theta, left, right)))


@pytest.fixture(scope="module", params=["dense", "sparse"])
def fitted(request):
    return calibrate_chain(quoted_chain(), SPOT, method=request.param).market


def test_the_power_law_surface_gives_its_table():
    maturities = np.array([1 - 1e-5, 1 + 1e-5])
    theta = 0.04 * maturities
    slopes = np.sqrt(theta / (1 + theta))
    surface = ssvi(maturities, theta, 0.85 * slopes, 0.15 * slopes)
    np.testing.assert_allclose(surface.implied_vol(1.0, TABLE_STRIKES), TABLE_VOLS, atol=1e-8)
    np.testing.assert_allclose(surface.local_vol(1.0, TABLE_STRIKES), TABLE_LOCAL_VOLS, atol=1e-8)


def test_the_dense_fit_finds_that_table_from_prices_alone():
    chain = quoted_chain(maturities=[0.25, 0.5, 0.7, 0.85, 0.95, 1.05, 1.15], strikes=80, spread=0.0005)
    surface = calibrate_chain(chain, SPOT).market.surface
    np.testing.assert_allclose(surface.implied_vol(1.0, TABLE_STRIKES), TABLE_VOLS, atol=2e-4)
    np.testing.assert_allclose(surface.local_vol(1.0, TABLE_STRIKES), TABLE_LOCAL_VOLS, atol=2e-3)


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("maturity", [1e-5, 1 / 365, 0.05, 0.37, 1.0, 3.0])
def test_flat_quotes_give_a_flat_surface_before_between_and_after_the_expiries(method, maturity):
    surface = calibrate_chain(
        quoted_chain(flat_vol, [0.08, 0.25, 1.0], reach=(-1.8, 1.8)), SPOT, method=method
    ).market.surface
    x = 0.2 * np.sqrt(min(maturity, 1.0)) * np.linspace(-2.4, 2.4, 25)
    np.testing.assert_allclose(surface.implied_vol(maturity, x), 0.2, atol=5e-4)
    np.testing.assert_allclose(surface.local_vol(maturity, x), 0.2, atol=5e-4)


@pytest.mark.parametrize("maturity", [0.01, 0.14, 0.8, 1.5])
def test_local_vol_and_density_are_dupires_from_bumped_prices(fitted, maturity):
    strike = SPOT * np.exp(0.2 * np.sqrt(maturity) * np.array([-2.0, -0.7, 0.0, 0.6, 1.2]))
    step, gap = 1e-5, 0.01 * SPOT * np.sqrt(maturity) / 5
    call = fitted.price(strike, maturity)
    up, down = fitted.price(strike + gap, maturity), fitted.price(strike - gap, maturity)
    convexity = (up - 2 * call + down) / gap**2
    theta = (fitted.price(strike, maturity + step) - fitted.price(strike, maturity - step)) / (2 * step)
    dupire = 2 * (theta + 0.02 * call + 0.03 * strike * (up - down) / (2 * gap)) / (strike**2 * convexity)
    np.testing.assert_allclose(fitted.local_vol(strike, maturity), np.sqrt(dupire), rtol=4e-3)
    np.testing.assert_allclose(
        fitted.density(strike, maturity) * fitted.discount(maturity), convexity, rtol=2e-3
    )


def test_the_simulators_grid_gives_back_the_fitted_vols(fitted):
    surface, times = fitted.surface, np.linspace(0, 1, 253)
    grid = local_vol_grid(surface, times)
    nodes = grid.low[:, None] + grid.spacing[:, None] * np.arange(grid.variance.shape[1])
    variance = np.array([np.interp(AXIS, x, row) for x, row in zip(nodes, grid.variance, strict=True)])
    vols = np.array([surface.implied_vol(time, AXIS) for time in times[1:]])
    assert grid.clipped == 0
    assert round_trip_error(times[1:], AXIS, variance, vols) < 5e-4
    assert round_trip_error(times[1:], AXIS, 1.02 * variance, vols) > 1e-3


def test_the_pde_gives_the_known_vols_of_a_linear_local_vol():
    values = solve_forward(np.ones(1), AXIS, np.maximum(0.2 - 0.4 * AXIS[None], 0.01) ** 2)[0]
    vols = implied_vol(values, 1.0, np.exp(AXIS), 1.0, otm_sign(AXIS)).vol
    np.testing.assert_allclose(
        np.interp(np.log([0.8, 1, 1.2]), AXIS, vols), [0.24026, 0.19866, 0.15972], atol=1e-4
    )


def test_a_step_across_an_expiry_carries_the_variance_of_both_sides():
    surface = ssvi([0.1, 0.2], [0.001, 0.010], [0, 0], [0, 0])
    assert mean_local_variance(surface, 0.07, 0.11, 0.0) == pytest.approx(0.75 * 0.01 + 0.25 * 0.09)


def test_nodes_with_no_local_vol_are_counted():
    grid = local_vol_grid(ssvi([0.1, 0.2], [0.004, 0.003], [0, 0], [0, 0]), np.array([0, 0.1, 0.2]))
    assert grid.clipped == grid.variance.shape[1]
    assert np.all(grid.variance > 0)


@pytest.mark.parametrize(
    "smile",
    [
        (0.2, 0.0, 0.0),
        (0.24, -0.68, 0.5),
        (0.1, -0.6, 2.0),
        (0.2, 0.3, 0.4),
        (0.55, -1.0, -2.0),
        (0.2, -0.5, -0.25),
    ],
)
def test_a_stated_smile_is_matched_without_arbitrage(smile):
    surface = surface_from_smile(*smile, 1 / 12, 0.05)
    read = smile_through(*surface.implied_vol(1 / 12, np.log([0.95, 1, 1.05])), 0.05)
    assert (read.atm_vol, read.skew, read.convexity) == pytest.approx(smile, rel=1e-3, abs=1e-9)
    assert find_arbitrage(surface.implied_vol, np.array([1 / 12, 1.0]), between=5).count == 0


def test_a_stated_flat_smile_is_exactly_flat():
    grid = local_vol_grid(surface_from_smile(0.2, 0.0, 0.0, 0.5, 0.05), np.linspace(0, 1, 5))
    np.testing.assert_allclose(grid.variance, 0.04, rtol=1e-13)


@pytest.mark.parametrize("smile", [(0.2, -3.0, 0.0), (0.2, 0.0, -3.0), (0.2, 0.0, -40.0)])
def test_a_smile_with_arbitrage_is_refused(smile):
    with pytest.raises(ValueError, match="no arbitrage-free surface"):
        surface_from_smile(*smile, 1.0, 0.05)
