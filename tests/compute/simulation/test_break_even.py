from dataclasses import replace

import numpy as np
import pytest

from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile
from compute.simulation.break_even import Held, Rolled
from compute.simulation.engine import Simulation, summarise
from compute.simulation.worlds import Bates, Bootstrapped, Gbm, LocalVol, Sabr, SkewDynamics
from compute.surface.ssvi import surface_from_smile
from compute.time import CalendarTime
from tests.compute.simulation.blocks import clock, option

SMILE = Smile(0.2, -0.7, 0.8)


def estimate(method, world, clock, steps=21, paths=100_000, seed=1):
    simulation = Simulation(
        clock, world, method.positions(world, clock, steps), paths, seed, distributions=False
    )
    return method.estimate(summarise(simulation).moments, world, clock)


def assert_near(found, expected, allowance=0.0):
    size = len(expected)
    assert np.all(np.abs(found.value[:size] - expected) < 4 * found.std_error[:size] + allowance)


def test_held_finds_a_flat_world_whatever_was_paid():
    found = estimate(Held(SMILE, 0.05), Gbm(0.14), clock(1 / 12, 21, rate=0.05, dividend_yield=0.02))
    assert found.implied[:3] == pytest.approx([0.2, -0.7, 0.8])
    assert_near(found, [0.14, 0.0, 0.0, 0.14, 0.14])


def test_held_returns_the_markets_smile_in_its_local_vol_world():
    world = LocalVol(surface_from_smile(0.2, -0.7, 0.8, 1 / 12, 0.05))
    found = estimate(
        Held(SMILE, 0.05), world, clock(1 / 12, world.path_steps(CalendarTime(1 / 12), 21)), paths=200_000
    )
    assert_near(found, found.implied, allowance=np.array([2e-4, 5e-3, 0.03, 2e-4, 2e-4]))


def test_selling_and_hedging_at_the_held_vol_earns_nothing_even_with_a_drift():
    drifting = clock(1.0, 4, drift=0.2)
    vol = estimate(Held(Smile(0.3, 0.0, 0.0), 0.05), Gbm(0.2), drifting, steps=4, paths=400_000).value[0]
    sold = option(drifting, 1.0, 100.0, vol, quantity=-1.0)
    moments = summarise(Simulation(drifting, Gbm(0.2), (sold,), 400_000, seed=2)).moments
    assert abs(vol - 0.2) > 0.005
    # A tenth of a vol point, for the parabola between trial hedges.
    assert abs(moments.mean[0]) < 0.04 + 4 * np.sqrt(moments.covariance[0, 0] / moments.count)


def test_a_strike_that_no_path_reaches_has_no_vol():
    found = estimate(Held(Smile(0.1, 0.0, 0.0), 0.2), Gbm(0.1), clock(1 / 52, 5), steps=5, paths=10_000)
    assert_near(found, [0.1])
    assert np.isnan(found.value[1:]).all()
    assert np.isnan(found.std_error[1:]).all()


def test_rolled_gives_hagans_smile_in_sabr():
    found = estimate(
        Rolled(Smile(0.2, -0.525, 0.0), 1.0), Sabr(0.2, 1.5, -0.7), clock(1 / 12, 21), paths=400_000
    )
    assert_near(found, [found.implied[0], -0.5246, 0.202], allowance=np.array([0.0, 1e-4, 1e-3]))
    assert found.value[1:3] == pytest.approx([-0.525, 0.19875], abs=0.01)


@pytest.mark.parametrize("beta", [0.0, 1.0, 1.6, 2.0])
def test_rolled_gives_the_single_factor_identities(beta):
    found = estimate(Rolled(SMILE, 1.0), SkewDynamics(0.2, -0.7, 0.8, beta), clock(1 / 12, 21))
    expected = [found.implied[0], beta * -0.7 / 2, 0.49 * (beta**2 - 4 * beta + 2) / 3]
    assert_near(found, expected, allowance=1e-4)


def fat_tailed_days(count=300):
    random, level = np.random.default_rng(1), np.full(count, 0.2)
    returns = 0.01 * random.standard_t(5, count)
    later = level * np.exp(-4.5 * returns + 0.03 * random.standard_normal(count))
    return DailyMoves(np.zeros(count, "datetime64[D]"), returns, level, level, level, later, level, level)


REPLAYED = Bootstrapped(0.2, fat_tailed_days())


@pytest.mark.parametrize(
    ("method", "world"),
    [
        (
            Held(SMILE, 0.05),
            Bates(0.2, 2.0, 0.04, 0.5, -0.7, jump_intensity=3.0, jump_mean=-0.05, jump_std=0.05),
        ),
        (Held(SMILE, 0.05), REPLAYED),
        (Held(SMILE, 0.05), replace(REPLAYED, scaled=True)),
        (Rolled(SMILE, 1.0), REPLAYED),
        (Rolled(SMILE, 1.0), replace(REPLAYED, scaled=True)),
    ],
    ids=["jumps", "replayed", "scaled", "replayed-rolled", "scaled-rolled"],
)
def test_controls_find_the_plain_break_even_with_a_third_of_its_error(method, world, monkeypatch):
    sharp = estimate(method, world, clock(1 / 12, 21), paths=30_000)
    monkeypatch.setattr("compute.simulation.break_even._controlled", lambda moments, wanted: moments[:wanted])
    plain = estimate(method, world, clock(1 / 12, 21), paths=30_000)
    assert_near(plain, sharp.value[:3])
    assert np.all(3 * sharp.std_error[:3] < plain.std_error[:3])


@pytest.mark.parametrize(
    ("method", "least"), [(Held(SMILE, 0.05), 0.8), (Rolled(SMILE, 1.0), 0.1)], ids=["held", "rolled"]
)
def test_standard_errors_match_the_spread_between_independent_blocks(method, least):
    """Controls explain nearly all of a rolled figure, and there its error is overstated on purpose."""
    world = SkewDynamics(0.2, -0.7, 0.8, beta=1.6, noise=0.04)
    blocks = [estimate(method, world, clock(1 / 12, 21), paths=2048, seed=seed) for seed in range(120)]
    values, errors = np.array([[block.value[:3], block.std_error[:3]] for block in blocks]).swapaxes(0, 1)
    scores = (values - np.average(values, axis=0, weights=errors**-2)) / errors
    assert np.all((least < scores.std(axis=0)) & (scores.std(axis=0) < 1.18))
