import numpy as np
import pytest

from compute.surface.arbitrage import find_arbitrage
from compute.surface.coverage import Coverage
from compute.surface.diffusion import ANGLES, DiffusionSurface
from compute.surface.diffusion_fit import fit_diffusion
from compute.surface.ssvi_fit import fit_ssvi
from compute.surface.targets import Targets
from tests.compute.surface.markets import power_law_vol


def vogt_vol(maturity, y):
    return np.sqrt(-0.0410 + 0.1331 * (0.3060 * (y - 0.3586) + np.hypot(y - 0.3586, 0.4153)))


def test_flags_vogts_slice_where_its_density_is_negative():
    found = find_arbitrage(vogt_vol, np.ones(1), between=0).butterflies[:, 1]
    assert (found.min(), found.max()) == pytest.approx((0.643, 1.256), abs=0.015)


def test_flags_slices_that_cross_only_in_a_wing():
    def vol(maturity, y):
        return np.sqrt(
            0.04 * maturity + (0.02 if maturity == 1 else 0.0) * np.logaddexp(0, -4 * y - 4)
        ) / np.sqrt(maturity)

    found = find_arbitrage(vol, np.array([1.0, 1.1]), between=0).calendars
    assert set(found[:, 0]) == {1.1}
    assert found[:, 1].max() == pytest.approx(-1 - np.log(np.expm1(0.2)) / 4, abs=0.02)


def test_a_vol_that_is_not_a_number_is_no_pass():
    assert find_arbitrage(lambda _, y: np.where(y > 1, np.nan, 0.2), np.ones(1)).count


def test_passes_a_surface_that_has_none():
    assert find_arbitrage(power_law_vol, np.array([0.01, 0.1, 1.0, 3.0]), between=5).count == 0


@pytest.mark.parametrize("fitter", [fit_diffusion, fit_ssvi])
def test_fitting_vogts_prices_gives_a_clean_surface(fitter):
    y = np.linspace(-1.5, 1.5, 61)
    surface = fitter(Targets.from_vols(np.ones(61), y, vogt_vol(1.0, y), vol_error=0.002))
    assert find_arbitrage(surface.implied_vol, np.array([1.0, 2.0]), strikes=3001, between=9).count == 0
    assert surface.implied_vol(1.0, 0.0) == pytest.approx(vogt_vol(1.0, 0.0), abs=0.003)


@pytest.mark.parametrize("seed", range(4))
def test_no_local_variance_however_wild_gives_the_dense_surface_arbitrage(seed):
    random = np.random.default_rng(seed)
    expiries = np.sort(random.uniform(0.002, 2, 5))
    wild = np.log(0.04) + random.normal(0, 1.5, 5 * len(ANGLES))
    surface = DiffusionSurface(Coverage(expiries, -np.ones(5), np.ones(5)), 0.2 * np.sqrt(expiries), wild)
    assert find_arbitrage(surface.implied_vol, np.append([1e-4, *expiries], 5.0), 3001, between=5).count == 0


@pytest.mark.parametrize("seed", range(6))
def test_no_vols_however_wild_give_the_sparse_surface_arbitrage(seed):
    random = np.random.default_rng(seed)
    maturity, y = np.repeat([0.02, 0.1, 0.11, 0.5, 3.0], 7), np.tile(np.linspace(-0.3, 0.3, 7), 5)
    vols = np.repeat(random.uniform(0.1, 0.9, 5), 7) * np.exp(random.normal(0, 0.2, 35) + 8 * y**2)
    surface = fit_ssvi(Targets.from_vols(maturity, y, vols))
    assert find_arbitrage(surface.implied_vol, np.append(surface.expiries, 9.0), 2001, between=9).count == 0
