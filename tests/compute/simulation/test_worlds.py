import numpy as np
import pytest
import QuantLib as ql

from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import VOL_FLOOR
from compute.instruments.swaps import VarianceSwap, VolatilitySwap
from compute.pricing import black
from compute.simulation.engine import Simulation, summarise
from compute.simulation.paths import Paths
from compute.simulation.worlds import Bates, Bootstrapped, Gbm, Heston, LocalVol, Sabr, SkewDynamics
from compute.simulation.worlds.gbm import VolSwitch
from compute.surface.ssvi import surface_from_smile
from compute.time import CalendarTime
from compute.vector.draws import Draws
from compute.vector.precision import Precision
from tests.compute.simulation.blocks import clock, prices, swap, walk

RETURNS = np.linspace(-0.02, 0.03, 11)
LEVELS = np.full(11, 0.2)
MOVES = DailyMoves(
    np.zeros(11, "datetime64[D]"), RETURNS, LEVELS, LEVELS, LEVELS, 0.2 - RETURNS, LEVELS, LEVELS
)
SURFACE = surface_from_smile(0.2, -0.7, 0.8, 0.25, 0.05)


def default_clock(world, maturity, **rates):
    return clock(maturity, world.path_steps(CalendarTime(maturity), 1), **rates)


@pytest.mark.parametrize(
    "world",
    [
        Gbm(0.3),
        LocalVol(SURFACE),
        Heston(0.3, 1.0, 0.04, 1.5, -0.8),
        Heston(0.3, 0.0, 0.0, 1.0, 0.3),
        Bates(0.2, 2.0, 0.04, 0.3, -0.5, jump_intensity=40.0, jump_mean=-0.05, jump_std=0.05),
        Sabr(0.3, 1.0, -0.7),
        SkewDynamics(0.3, -0.6, 0.5, beta=1.5, alpha=0.5, noise=0.03),
        Bootstrapped(0.2, MOVES, block_days=1),
    ],
    ids=lambda world: type(world).__name__,
)
def test_the_spot_grows_at_the_drift(world):
    growth = np.exp(walk(world, clock(0.25, 63, rate=0.05, drift=0.15), 100_000)[0][-1] + 0.05 * 0.25)
    assert growth.mean() == pytest.approx(np.exp(0.15 * 0.25), abs=4 * growth.std() / np.sqrt(len(growth)))


def test_a_switch_inside_a_step_is_exact():
    stepped, _ = walk(Gbm(0.2, (VolSwitch(0.3, 0.5), VolSwitch(0.4, 0.1))), clock(1.0, 1), 10)
    level, _ = walk(Gbm(np.sqrt(0.3 * 0.04 + 0.1 * 0.25 + 0.6 * 0.01)), clock(1.0, 1), 10)
    assert stepped == pytest.approx(level)


def test_heston_gives_lewis_prices():
    world = Heston(0.2, kappa=4.0, theta=0.25, vol_of_vol=1.0, rho=-0.5)
    found, errors = prices(
        world, default_clock(world, 1.0, rate=0.01, dividend_yield=0.02), [80, 100, 120], [0.43] * 3, 400_000
    )
    assert np.all(np.abs(found - [26.7747587440, 16.0701549170, 9.0249134835]) < 4 * errors)
    assert errors.max() < 0.01


def test_heston_with_the_feller_condition_violated():
    world = Heston(0.4, kappa=1.0, theta=0.16, vol_of_vol=2.0, rho=-0.8)
    (found,), (error,) = prices(world, default_clock(world, 10.0), [200], [0.16], 100_000)
    assert found == pytest.approx(4.95212, abs=4 * error)
    assert error < 0.05


def test_heston_without_vol_of_vol_follows_its_mean_variance():
    variance = 0.09 + (0.04 - 0.09) * (1 - np.exp(-2.0)) / 2.0
    (found,), (error,) = prices(Heston(0.2, 2.0, 0.09, 0.0, -0.5), clock(1.0, 16), [100], [0.26], 100_000)
    assert found == pytest.approx(black.price(100, 100, 1.0, np.sqrt(variance), 1), abs=4 * error)


def test_hestons_series_for_a_short_step_agrees_with_the_full_formula():
    """At this step single precision takes the series, and double does not."""
    world, timeline = Heston(0.5, 2.0, 0.25, 1.0, -0.9), clock(1 / 64, 1)
    single, double = (Paths(world, timeline, Draws(1, 0, 4096, precision)) for precision in Precision)
    for paths in (single, double):
        world.advance(paths, timeline.dates[0])
    assert abs(np.mean(single.log_spot - double.log_spot)) < 1e-8


def test_heston_swaps_have_de_kreuks_fair_strikes():
    swaps = (
        swap(VolatilitySwap, clock(1.0, 1008), 0.187429, 1.0, 1008),
        swap(VarianceSwap, clock(1.0, 1008), 0.2, 1.0, 1008),
    )
    moments = summarise(
        Simulation(clock(1.0, 1008), Heston(0.2, 1.15, 0.04, 0.39, 0.0), swaps, 50_000, 1)
    ).moments
    assert np.all(np.abs(moments.mean) < 4 * np.sqrt(moments.covariance.diagonal() / moments.count))


def test_bates_agrees_with_quantlib():
    today = ql.Settings.instance().evaluationDate
    rate, dividends = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed())) for r in (0.03, 0.01)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(100.0))
    process = ql.BatesProcess(rate, dividends, spot, 0.04, 2.0, 0.05, 0.6, -0.7, 3.0, -0.08, 0.1)
    expected = []
    for strike in (80, 100, 120):
        call = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + 365)
        )
        call.setPricingEngine(ql.BatesEngine(ql.BatesModel(process)))
        expected.append(call.NPV())
    world = Bates(0.2, 2.0, 0.05, 0.6, -0.7, jump_intensity=3.0, jump_mean=-0.08, jump_std=0.1)
    found, errors = prices(
        world, default_clock(world, 1.0, rate=0.03, dividend_yield=0.01), [80, 100, 120], [0.3] * 3, 200_000
    )
    assert np.all(np.abs(found - expected) < 4 * errors)


def test_sabr_has_hagans_short_smile():
    world, strikes = Sabr(0.2, 1.5, -0.7), np.array([95.0, 100.0, 105.0])
    vols = np.array([ql.sabrVolatility(strike, 100.0, 1 / 12, 0.2, 1.0, 1.5, -0.7) for strike in strikes])
    found, errors = prices(world, default_clock(world, 1 / 12), strikes, vols, 100_000)
    expansion_error = 2e-4 * black.vega(100.0, strikes, 1 / 12, vols)
    assert np.all(np.abs(found - black.price(100.0, strikes, 1 / 12, vols, 1)) < 4 * errors + expansion_error)


def test_skew_dynamics_follows_the_single_factor():
    log_spots, vols = walk(
        SkewDynamics(0.2, -0.6, 0.5, beta=1.5, alpha=2.0, noise=0.04), clock(2 / 252, 2), 100_000
    )
    move = np.expm1(log_spots[1])
    noise = (vols[1] - 0.2 - 1.5 * -0.6 * move - 2.0 * 0.5 * move**2 / 0.4) / 0.2
    assert noise.std() == pytest.approx(0.04, rel=0.01)
    assert abs(noise.mean()) < 4 * 0.04 / np.sqrt(len(noise))
    assert abs(np.corrcoef(noise, move)[0, 1]) < 4 / np.sqrt(len(noise))


def test_skew_dynamics_keeps_the_vol_positive_and_says_so():
    world = SkewDynamics(0.05, -0.6, 0.0, beta=1.5, noise=0.6)
    assert walk(world, clock(0.25, 63), 1000)[1].min() == VOL_FLOOR
    summary = summarise(
        Simulation(clock(0.25, 63), world, (swap(VarianceSwap, clock(0.25, 63), 0.2, 1.0, 63),), 1000, 1)
    )
    assert summary.per_path(0).floored > 1


def test_bootstrap_replays_blocks_of_observed_pairs():
    log_spots, vols = walk(Bootstrapped(0.3, MOVES, block_days=3), clock(7 / 252, 7), 11_000)
    returns = np.exp(np.diff(log_spots, axis=0)) * (1 + RETURNS.mean()) - 1
    days = np.abs(returns[..., None] - RETURNS).argmin(axis=-1)
    assert returns == pytest.approx(RETURNS[days], abs=1e-12)
    assert vols[1:] / vols[:-1] == pytest.approx(1 - RETURNS[days[:-1]] / 0.2)
    follows = (np.diff(days, axis=0) % 11 == 1).mean(axis=1)
    assert follows == pytest.approx([1, 1, 1 / 11, 1, 1, 1 / 11], abs=0.012)
    assert np.all(np.abs(np.bincount(days[0]) - 1000) < 4 * np.sqrt(1000))
