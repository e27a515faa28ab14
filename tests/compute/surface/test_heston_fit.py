"""The surfaces to fit are priced by QuantLib, which shares no code with the fit."""

from dataclasses import dataclass

import numpy as np
import pytest

from compute.pricing.implied import implied_vol
from compute.surface.heston_fit import fit_heston, heston_surface
from compute.surface.ssvi import surface_from_smile
from compute.surface.surface import Surface, otm_sign
from compute.time import CalendarTime, VarianceClock
from tests.compute.pricing.test_fourier import quantlib_prices

HESTON = {"vol": 0.17, "kappa": 2.5, "theta": 0.05, "vol_of_vol": 0.7, "rho": -0.65}
BATES = HESTON | {"jump_intensity": 0.6, "jump_mean": -0.12, "jump_std": 0.07}
MATURITY, EVEN = CalendarTime(92 / 365), VarianceClock.even()


@dataclass(frozen=True, eq=False)
class QuantLibSurface(Surface):
    parameters: dict

    def time_value(self, maturity, log_moneyness):
        model, days = heston_surface(**self.parameters), round(maturity * 365)
        prices = quantlib_prices(model.law, *model.variances, days, np.ravel(log_moneyness))
        return np.reshape(list(prices), np.shape(log_moneyness))

    def implied_vol(self, maturity, log_moneyness):
        if np.size(log_moneyness) > 20:  # only to place the strikes
            return np.full(np.shape(log_moneyness), self.parameters["vol"])
        prices = self.time_value(maturity, log_moneyness)
        return implied_vol(prices, 1.0, np.exp(log_moneyness), maturity, otm_sign(log_moneyness)).vol

    def covers(self, maturity, log_moneyness):
        return np.full(np.shape(log_moneyness), True)

    def local_vol(self, maturity, log_moneyness):
        raise NotImplementedError


@pytest.mark.parametrize(("truth", "error"), [(HESTON, 1e-4), (BATES, 1e-2)])
def test_it_recovers_the_parameters_and_quantlibs_prices(truth, error):
    market = QuantLibSurface(truth)
    fit = fit_heston(market, MATURITY, EVEN, jumps=truth is BATES)
    assert fit.parameters == pytest.approx(truth, rel=error)
    assert fit.worst_misfit < 1e-5
    assert not fit.limited
    strikes = np.linspace(-0.3, 0.15, 7)  # at a maturity that it was not fitted to
    found = heston_surface(**fit.parameters).time_value(0.4, strikes)
    assert found == pytest.approx(market.time_value(0.4, strikes), abs=error * 1e-3)


def test_it_is_fitted_in_the_variance_time_that_paths_step_in():
    class LateStart(QuantLibSurface):
        def time_value(self, maturity, log_moneyness):
            return super().time_value(float(clock.to_variance_years(maturity)), log_moneyness)

    clock = VarianceClock(np.array([0, 0.5, 1]) * MATURITY.years, np.array([0, 0.25, 1]) * MATURITY.years)
    assert fit_heston(LateStart(HESTON), MATURITY, clock).parameters == pytest.approx(HESTON, rel=1e-4)


def test_a_model_that_lacks_the_markets_jumps_says_how_far_it_misses():
    market = heston_surface(**BATES)
    fit = fit_heston(market, MATURITY, EVEN, held={"kappa": 1.0})
    assert fit.parameters["kappa"] == 1.0
    assert 0.001 < fit.rms_misfit < fit.worst_misfit
    at_the_money = [
        each.implied_vol(MATURITY.years, 0.0) for each in (market, heston_surface(**fit.parameters))
    ]
    assert abs(np.subtract(*at_the_money)) < fit.worst_misfit


def test_a_flat_surface_needs_no_vol_of_vol():
    fit = fit_heston(surface_from_smile(0.2, 0.0, 0.0, MATURITY.years, 0.05), MATURITY, EVEN)
    assert fit.worst_misfit < 1e-4
    assert fit.parameters["vol_of_vol"] < 0.02
