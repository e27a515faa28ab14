from dataclasses import replace

import numpy as np
import pytest

from compute.breakeven.smile import smile_through
from compute.surface.arbitrage import find_arbitrage
from compute.surface.calibration import calibrate_chain, inside_spread
from compute.surface.chain import CalibrationError, Status
from compute.surface.diffusion import DiffusionSurface
from compute.surface.diffusion_model import DiffusionModel
from compute.surface.ssvi import SsviSurface
from compute.surface.targets import Targets
from tests.compute.surface.markets import MATURITIES, SPOT, closing_prices, power_law_vol, quoted_chain

WINGS = np.log([0.95, 1, 1.05])


@pytest.mark.parametrize(
    ("chain", "kind"),
    [
        (quoted_chain(), DiffusionSurface),
        (closing_prices(quoted_chain()), SsviSurface),
        (quoted_chain(strikes=6), SsviSurface),
    ],
    ids=["full", "closing prices", "thin"],
)
def test_the_data_choose_the_fit_and_it_recovers_the_smile(chain, kind):
    surface = calibrate_chain(chain, SPOT).market.surface
    assert isinstance(surface, kind)
    for maturity in (1 / 12, 1 / 4):
        read, true = (
            smile_through(*vol(maturity, WINGS), 0.05) for vol in (surface.implied_vol, power_law_vol)
        )
        assert read.atm_vol == pytest.approx(true.atm_vol, abs=3e-4)
        assert read.skew == pytest.approx(true.skew, abs=0.02)
        assert read.convexity == pytest.approx(true.convexity, abs=0.05)


def test_every_quote_gets_a_status_and_every_live_one_a_price():
    chain = quoted_chain(maturities=[0.0001, *MATURITIES, 1.5, 2.0])
    maturity = np.where(chain.series == 9, -0.001, chain.maturity)
    bid, ask = chain.bid.copy(), chain.ask.copy()
    crossed, empty, wild, dear = np.flatnonzero((chain.series == 3) & (chain.sign < 0))[[5, 8, 11, 14]]
    bid[crossed] = 2 * ask[crossed]
    bid[empty] = ask[empty] = 0
    bid[wild], ask[wild] = 3 * bid[wild], 3 * ask[wild]
    bid[dear], ask[dear] = 2 * SPOT, 2.1 * SPOT
    thin = np.flatnonzero(chain.series == 8)
    bid[thin[4:]] = ask[thin[4:]] = np.nan
    fit = calibrate_chain(replace(chain, maturity=maturity, bid=bid, ask=ask), SPOT, shortest_maturity=0.001)

    assert fit.status[[crossed, empty, wild, dear]].tolist() == [
        Status.CROSSED, Status.NO_QUOTE, Status.OUTLIER, Status.ABOVE_MAXIMUM
    ]  # fmt: skip
    assert fit.status[[empty - 1, wild - 1]].tolist() == [Status.USED, Status.IN_THE_MONEY]
    assert set(fit.status[chain.series == 0]) == {Status.EXPIRING}
    assert set(fit.status[chain.series == 9]) == {Status.EXPIRED}
    assert fit.status[thin[1]] == Status.THIN_EXPIRY
    assert np.array_equal(np.isfinite(fit.model_price + fit.model_vol), maturity > 0)
    assert chain.bid[wild] < fit.model_price[wild] < chain.ask[wild]


def test_closing_prices_of_untraded_options_are_not_fitted():
    chain = closing_prices(quoted_chain())
    idle = np.arange(len(chain.bid)) % 5 == 0
    fit = calibrate_chain(replace(chain, volume=1.0 - idle, last=chain.last * (1 + idle)), SPOT)
    assert np.array_equal(fit.status == Status.UNTRADED, idle)
    assert fit.vol_error < 5e-4


def test_an_ask_with_no_bid_holds_the_wing_down():
    chain = quoted_chain(maturities=[0.25])
    far = (chain.sign < 0) & (chain.strike < 0.75 * SPOT)
    near = chain.strike > 0.93 * SPOT
    unbounded = calibrate_chain(chain.take(near), SPOT).market.price(chain.strike, 0.25, chain.sign)
    chain = replace(chain, bid=chain.bid * near, ask=np.where(far, 0.6 * unbounded, chain.ask)).take(
        near | far
    )
    fit = calibrate_chain(chain, SPOT)
    assert np.all(fit.model_price <= chain.ask)
    assert not fit.market.covers(0.75 * SPOT, 0.25)


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize(("series", "factor"), [(0, 3.0), (2, 1.5), (2, 0.6), (6, 0.5)])
def test_one_bad_expiry_is_named_and_leaves_the_others_alone(method, series, factor):
    chain = quoted_chain(lambda t, y: power_law_vol(t, y) * np.where(t == MATURITIES[series], factor, 1))
    fit = calibrate_chain(chain, SPOT, method=method)
    good = chain.series != series
    assert set(chain.series[fit.status == Status.INCONSISTENT_EXPIRY]) == {series}
    assert np.mean(((fit.model_price >= chain.bid) & (fit.model_price <= chain.ask))[good]) > 0.98


def test_inside_spread_counts_quotes_that_the_fit_left_out():
    chain = quoted_chain(lambda t, y: power_law_vol(t, y) * np.where(t == MATURITIES[2], 1.5, 1))
    assert inside_spread(chain, calibrate_chain(chain, SPOT)) == pytest.approx(6 / 7, abs=0.02)


@pytest.mark.parametrize(
    ("chain", "reason"),
    [
        (quoted_chain(maturities=[0.0001]), "no option has a usable price"),
        (quoted_chain(strikes=2), "no expiry has 3 strikes"),
        (quoted_chain(strikes=3).take(slice(0, None, 2)), "to give a forward"),
    ],
)
def test_a_chain_that_gives_no_surface_says_why(chain, reason):
    with pytest.raises(CalibrationError, match=reason):
        calibrate_chain(chain, SPOT, shortest_maturity=0.001)


def mangled_chain(seed):
    random = np.random.default_rng(seed)
    level = np.exp(random.uniform(-2, 2.5))
    maturities = np.sort(np.exp(random.uniform(-7, 2, random.integers(1, 5))))
    chain = quoted_chain(
        lambda t, y: level * power_law_vol(t, y),
        maturities,
        random.integers(3, 25),
        10 ** random.uniform(-6, -0.5),
    )
    count = len(chain.bid)
    noise = np.exp(
        random.normal(0, random.choice([0.01, 0.3, 3]), count) * (random.random(count) < random.random())
    )
    chain = replace(chain, bid=chain.bid * noise, ask=chain.ask * noise, last=chain.last * noise)
    chain = replace(chain, american=np.full(count, seed % 5 == 0))
    chain = chain.take(
        (random.random(count) < random.uniform(0.4, 1.2)) & ((chain.sign > 0) | (seed % 3 > 0))
    )
    return closing_prices(chain) if seed % 4 == 0 else chain, [SPOT, None, 3 * SPOT][random.integers(3)]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(30))
def test_a_mangled_chain_gives_a_clean_surface_or_a_reason(seed):
    chain, spot = mangled_chain(seed)
    try:
        fit = calibrate_chain(chain, spot)
    except CalibrationError:
        return
    assert np.all(np.isfinite(fit.model_price))
    assert find_arbitrage(fit.market.surface.implied_vol, fit.market.surface.expiries).count == 0


def test_the_dense_fits_derivatives_match_bumped_prices():
    maturity, distance = np.repeat([0.02, 0.03, 0.1, 0.5], 15), np.tile(np.linspace(-4, 2.5, 15), 4)
    x = 0.2 * np.sqrt(maturity) * distance
    model = DiffusionModel(
        Targets.from_vols(maturity, x, np.full(60, 0.2)), 0.2 * np.sqrt(np.unique(maturity))
    )
    random = np.random.default_rng(1)
    start = np.log(0.04) + np.linspace(2, -1, 40) + random.normal(0, 0.1, (4, 40))
    direction = random.normal(0, 1, (4, 40))
    bumped = (
        np.log(model.price(start + 1e-5 * direction).prices / model.price(start - 1e-5 * direction).prices)
        / 2e-5
    )

    linear = model.linearise(model.price(start))
    states = [np.zeros(linear.readout.shape[1])]
    for transition, step in zip(linear.transitions, direction, strict=True):
        states.append(transition.carry @ states[-1] + transition.effect @ step)
    assert np.abs(linear.readout.read(np.array(states[1:])) - bumped).max() < 0.03 * np.abs(bumped).max()
