import numpy as np
import pytest
from scipy.special import ndtri

from compute.surface.arbitrage import find_arbitrage
from compute.surface.local_vol import local_vol_grid
from compute.surface.spline_fit import fit_spline
from compute.surface.spline_surface import SplineSurface
from compute.surface.targets import Targets
from tests.compute.surface.markets import power_law_vol

TENORS = np.array([1, 2, 3, 6, 12]) / 12
STRIKES = np.log(np.linspace(0.8, 1.2, 9))


def grid(vol, tenors=TENORS, strikes=STRIKES):
    maturity, x = np.repeat(tenors, len(strikes)), np.tile(strikes, len(tenors))
    return maturity, x, vol(maturity, x)


def fit(maturity, x, vols):
    return fit_spline(Targets.from_vols(maturity, x, vols))


def misses(surface, maturity, x, vols):
    return np.array([surface.implied_vol(*point) for point in zip(maturity, x, strict=True)]) - vols


def assert_sound(surface):
    expiries = np.append(surface.expiries, surface.expiries[-1] * np.array([1.25, 4]))
    assert find_arbitrage(surface.implied_vol, expiries, 1201, between=4).count == 0
    for maturity in np.geomspace(expiries[0] / 20, expiries[-1], 12):
        assert np.all(surface.local_vol(maturity, np.sinh(np.linspace(-5, 5, 201)) / 50) > 0)


@pytest.mark.parametrize(
    ("tenors", "strikes"),
    [(TENORS, STRIKES), (TENORS[:1], STRIKES), (TENORS, np.zeros(1)), ([1.0], np.zeros(1))],
)
def test_a_flat_grid_is_flat_everywhere(tenors, strikes):
    surface = fit(*grid(lambda t, x: 0.07 + 0 * x, tenors, strikes))
    for maturity in (1e-4, 0.01, 0.1, 0.7, 1.1, 5.0):
        np.testing.assert_allclose(surface.implied_vol(maturity, 3 * STRIKES), 0.07, rtol=1e-9)
        np.testing.assert_allclose(surface.local_vol(maturity, 3 * STRIKES), 0.07, rtol=1e-8)


def test_a_smile_keeps_its_shape_between_the_tenors_and_down_to_a_few_days():
    def vol(maturity, x):
        return power_law_vol(maturity, x, scaled=False)

    points = grid(vol)
    surface = fit(*points)
    assert np.abs(misses(surface, *points)).max() < 1e-6
    for maturity in (3 / 365, 0.06, 0.12, 0.37, 0.75):
        x = 0.2 * np.sqrt(maturity) * np.linspace(-1, 0.8, 7)
        np.testing.assert_allclose(surface.implied_vol(maturity, x), vol(maturity, x), atol=3e-4)


@pytest.mark.parametrize("tenor", [1 / 12, 1 / 4])
def test_a_days_roll_down_is_that_of_a_market_with_a_term_structure(tenor):
    def vol(maturity, x):
        return power_law_vol(maturity, x) * np.sqrt(1.5 + np.expm1(-2 * maturity) / (2 * maturity))

    surface, x = fit(*grid(vol)), 0.15 * np.sqrt(tenor) * np.array([-1, 0, 1])
    fitted, true = (each(tenor + 1 / 252, x) - each(tenor, x) for each in (surface.implied_vol, vol))
    np.testing.assert_allclose(fitted, true, atol=0.1 * np.abs(true).max())


def test_strikes_may_differ_by_tenor_as_in_a_grid_by_delta():
    maturity = np.repeat([1 / 365, 7 / 365, 1 / 12, 0.5, 2.0, 5.0], 5)
    x = 0.2 * np.sqrt(maturity) * np.tile(ndtri([0.1, 0.25, 0.5, 0.75, 0.9]), 6) + 0.02 * maturity
    points = maturity, x, power_law_vol(maturity, x)
    surface = fit(*points)
    assert np.abs(misses(surface, *points)).max() < 1e-5
    assert_sound(surface)


@pytest.mark.parametrize(("point", "shift"), [(8, 0.12), (21, 0.03), (39, -0.02)])
def test_a_point_in_arbitrage_costs_less_than_putting_it_right_and_disturbs_only_its_neighbours(point, shift):
    maturity, x, vols = grid(power_law_vol)
    vols[point] += shift
    surface = fit(maturity, x, vols)
    miss = misses(surface, maturity, x, vols)
    assert -miss[point] / shift > 0.01
    assert np.abs(miss).sum() < abs(shift)
    assert set(np.flatnonzero(np.abs(miss) > 1e-4)) <= {point - 1, point, point + 1}
    assert_sound(surface)


@pytest.mark.parametrize("maturity", [0.02, 0.12, 0.8, 1.2, 3.0])
def test_local_vol_is_dupires_from_bumped_prices(maturity):
    surface = fit(*grid(power_law_vol))
    x = 0.2 * np.sqrt(maturity) * np.array([-2.0, -0.7, 0.1, 0.6, 1.2])
    theta = (surface.time_value(maturity + 1e-6, x) - surface.time_value(maturity - 1e-6, x)) / 2e-6
    dupire = 2 * theta / (np.exp(2 * x) * surface.density(maturity, x))
    np.testing.assert_allclose(surface.local_vol(maturity, x) ** 2, dupire, rtol=1e-3)
    assert local_vol_grid(surface, np.linspace(0, maturity, 5)).clipped == 0


def wild_grid(seed):
    random = np.random.default_rng(seed)
    tenors = np.sort(
        random.choice(np.array([1, 7, 28, 30, 61, 91, 182, 365, 730, 1825]), random.integers(1, 7), False)
    )
    strikes = np.linspace(-1, 1, random.integers(2, 12)) * random.uniform(0.05, 0.5)
    maturity, x, vols = grid(power_law_vol, tenors / 365, strikes)
    levels = np.repeat(
        random.normal(random.uniform(-1, 1.3), random.choice([0.02, 0.4]), len(tenors)), len(strikes)
    )
    return maturity, x, vols * np.exp(levels + random.normal(0, random.choice([0.003, 0.03, 0.3]), len(x)))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_vols_however_wild_give_arbitrage():
    surfaces = [fit(*wild_grid(seed)) for seed in range(25)]
    for surface in surfaces:
        assert_sound(surface)
    assert sum(isinstance(surface, SplineSurface) for surface in surfaces) >= 20
