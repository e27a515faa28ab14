from functools import partial

import numpy as np
import pytest

from compute.surface import measures
from compute.surface.calibration import calibrate_chain
from compute.surface.chain import Chain
from compute.surface.indices import NoIndex, Strip, thirty_day_indices
from compute.surface.readings import read_surface
from tests.compute.surface.markets import RATE, SPOT, Formula, flat_vol, power_law_vol, quoted_chain

EVERYWHERE = (-np.inf, np.inf)
BENNETTS_SMILE = partial(power_law_vol, scaled=False)


@pytest.mark.parametrize(
    ("vol", "variance_swap", "gamma_swap", "tolerance"),
    [
        (flat_vol, 0.2, 0.2, 1e-8),
        (power_law_vol, 0.24486871, 0.2230649, 1e-7),
        (BENNETTS_SMILE, 0.24651, 0.22398, 1e-5),
    ],
)
def test_swap_strikes(vol, variance_swap, gamma_swap, tolerance):
    strikes = measures.swap_strikes(Formula(vol), 1.0, EVERYWHERE)
    assert [each.vol for each in strikes] == pytest.approx([variance_swap, gamma_swap], abs=tolerance)
    assert [each.beyond_quotes for each in strikes] == [0, 0]


def test_the_share_beyond_the_quotes_is_what_a_truncated_strip_lacks():
    strike, _ = measures.swap_strikes(Formula(BENNETTS_SMILE), 30 / 365, tuple(np.log([0.8, 1.2])))
    assert strike.vol == pytest.approx(0.23759, abs=1e-5)
    assert strike.vol * np.sqrt(1 - strike.beyond_quotes) == pytest.approx(0.23075, abs=2e-5)


def test_forward_vol_adds_up_variance():
    surface = Formula(lambda t, y: np.sqrt(0.04 + 0.05 * t + 0 * y))
    assert measures.forward_vol(surface, 1.0, 2.0) == pytest.approx(np.sqrt(0.04 + 0.05 * 3))


@pytest.mark.parametrize(("maturity", "ratio"), [(0.2, 2.0), (1.0, 2.3226), (2.0, 2.4973)])
def test_stickiness_ratio_of_a_power_law_local_skew(maturity, ratio):
    def vol(t, y):  # Bergomi (2016) eq. 2.52 with t0 = 0.25 and gamma = 0.5
        share = min(0.25 / t, 1.0)
        return 0.2 - 0.1 * (np.sqrt(share) / 1.5 - share**2 / 6) * y

    assert measures.skew_stickiness_ratio(Formula(vol), maturity) == pytest.approx(ratio, rel=0.005)


def test_a_flat_smile_has_no_stickiness_ratio():
    assert measures.skew_stickiness_ratio(Formula(flat_vol), 1.0) is None


def test_readings_of_a_fitted_surface():
    surface = calibrate_chain(
        quoted_chain(BENNETTS_SMILE, strikes=60, spread=0.001, reach=(-3.2, 1.8)), SPOT
    ).market.surface
    readings = read_surface(surface, 1.0, 0.05)
    assert readings["skew_90_110"].value == pytest.approx(0.23615 - 0.16821, abs=2e-4)
    assert readings["skew_25_delta"].value == pytest.approx(0.4401, abs=2e-3)
    assert readings["variance_swap_vol"].value == pytest.approx(0.24651, abs=1e-3)
    assert np.isnan(readings["forward_vol"].value)
    assert [name for name, reading in readings.items() if reading.reason] == ["forward_vol"]


def test_a_chain_with_no_wings_gives_only_figures_at_the_money():
    readings = read_surface(
        calibrate_chain(quoted_chain(reach=(-0.1, 0.1)), SPOT).market.surface, 1 / 12, 0.05
    )
    given = {name for name, reading in readings.items() if np.isfinite(reading.value)}
    assert given.isdisjoint(
        {"skew", "convexity", "variance_swap_vol", "gamma_swap_vol", "skew_90_110", "skew_25_delta"}
    )
    assert all(readings[name].reason for name in readings.keys() - given)
    assert readings["atm_vol"].value == pytest.approx(0.2, abs=3e-4)
    assert readings["variance_swap_beyond_quotes"].value > 0.8


def strips(vol, days, reach=(-3.6, 2.6)):
    chain = quoted_chain(vol, np.array(days) / 365, strikes=300, spread=1e-9, reach=reach)
    return [Strip.of(chain.take(chain.series == i), np.exp(-RATE * day / 365)) for i, day in enumerate(days)]


@pytest.mark.parametrize(
    ("vol", "vol_index", "skew_index"), [(flat_vol, 20.0, 100.0), (BENNETTS_SMILE, 23.759, 125.04)]
)
def test_indices_of_known_smiles(vol, vol_index, skew_index):
    indices = thirty_day_indices(strips(vol, [9, 29, 31, 60]))
    assert indices.vol == pytest.approx(vol_index, abs=0.01)
    assert indices.skew == pytest.approx(skew_index, abs=0.1)


def test_the_vol_index_interpolates_total_variance():
    def vol(t, y):
        return np.where(t < 30 / 365, 0.18, 0.22) + 0 * y

    assert thirty_day_indices(strips(vol, [16, 44])).vol == pytest.approx(21.008, abs=0.005)


@pytest.mark.parametrize(
    ("days", "reach", "reason"),
    [
        ([23, 37], (-1.0, 2.6), "no wings"),
        ([9, 23], (-3, 2), "not two expiries"),
        ([60, 90], (-3, 2), "not two expiries"),
    ],
)
def test_no_index_is_better_than_a_wrong_one(days, reach, reason):
    with pytest.raises(NoIndex, match=reason):
        thirty_day_indices(strips(power_law_vol, days, reach))


def test_cboes_worked_example(market_data):
    def strip(name, minutes, rate):
        strike, *prices = np.loadtxt(market_data / "layouts" / "vix_whitepaper" / name).T
        count, maturity = 2 * len(strike), minutes / 525_600
        nothing = np.zeros(count)
        bid, ask = np.concatenate(prices[::2]), np.concatenate(prices[1::2])
        signs = np.repeat([1.0, -1.0], len(strike))
        quotes = Chain(
            nothing, nothing + maturity, np.tile(strike, 2), signs, bid, ask, nothing, nothing, nothing > 0
        )
        return Strip.of(quotes, np.exp(-rate * maturity))

    near, far = strip("vixnearterm.dat", 35_924, 0.000305), strip("vixnextterm.dat", 46_394, 0.000286)
    assert (near.forward, far.forward) == pytest.approx((1962.89996, 1962.40006), abs=1e-5)
    assert thirty_day_indices([near, far]).vol == pytest.approx(13.6858, abs=5e-5)
