from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import poisson

from compute.hedging.rules import Unhedged
from compute.instruments.swaps import VarianceSwap
from compute.pricing import black
from compute.simulation.controls import controls_of, move_controls
from compute.simulation.engine import Simulation, summarise
from compute.simulation.moments import Moments
from compute.simulation.worlds import Bates, Bootstrapped, Gbm, Heston, LocalVol, Sabr, SkewDynamics
from compute.vector.precision import Precision
from tests.compute.simulation.blocks import clock, option, swap
from tests.compute.simulation.test_worlds import MOVES, SURFACE


def controlled(world, timeline, held, paths, seed=1):
    """The controlled mean, its error, and the plain error."""
    controls = controls_of(held.position, world, timeline, held.steps)
    simulation = Simulation(
        timeline, world, (held, *controls), paths, seed, False, precision=Precision.SINGLE
    )
    moments = summarise(simulation).moments
    sharp = moments.controlled([0], range(1, len(moments.mean)))
    return sharp.mean[0], *np.sqrt([sharp.covariance[0, 0] / paths, moments.covariance[0, 0] / paths])


@pytest.mark.parametrize(
    "world",
    [
        Gbm(0.3),
        LocalVol(SURFACE),
        Heston(0.2, 1.0, 0.04, 1.5, -0.8),
        Heston(0.2, 1.0, 0.09, 0.0, -0.8),
        Bates(0.2, 2.0, 0.04, 0.3, -0.5, jump_intensity=10.0, jump_mean=-0.05),
        Bates(0.2, 2.0, 0.04, 0.3, -0.5, jump_intensity=150.0, jump_mean=0.01, jump_std=0.04),
        Sabr(0.3, 1.0, -0.7),
        SkewDynamics(0.1, -0.6, 0.5, beta=1.5, alpha=0.5, noise=0.3),
        Bootstrapped(0.2, MOVES, block_days=5),
        Bootstrapped(0.2, MOVES, block_days=7, scaled=True),
    ],
    ids=lambda world: type(world).__name__,
)
def test_every_control_has_no_mean_even_with_a_drift_coarse_steps_or_a_memory(world):
    timeline = clock(12 / 252, 12, rate=0.05, drift=0.9)
    put = option(timeline, -1, 98, 0.2).position
    controls = *controls_of(put, world, timeline, 4), *move_controls(world, timeline, 4)
    moments = summarise(
        Simulation(timeline, world, controls, 100_000, 1, False, precision=Precision.SINGLE)
    ).moments
    errors = np.sqrt(moments.covariance.diagonal() / moments.count)
    assert np.count_nonzero(errors) >= 7
    assert np.all(np.abs(moments.mean) <= 4 * errors)


@pytest.mark.parametrize(("rule", "gain"), [(None, 2.5), (Unhedged(), 10)], ids=["hedged", "unhedged"])
def test_the_controlled_mean_is_blacks_with_a_fraction_of_the_error(rule, gain):
    month = clock(1 / 12, 21)
    mean, error, plain = controlled(Gbm(0.25), month, option(month, 1, 102, 0.2, rule=rule), 100_000)
    high, low = black.price(100.0, 102.0, 1 / 12, np.array([0.25, 0.2]), 1)
    assert mean == pytest.approx(high - low, abs=4 * error)
    assert gain * error < plain


@pytest.mark.parametrize("steps", [21, 3])
def test_with_jumps_the_controlled_mean_is_mertons(steps):
    month, jumps = clock(1 / 12, 21), np.arange(12)
    world = Bates(0.2, 0.0, 0.0, 0.0, 0.0, jump_intensity=4.0, jump_mean=-0.06, jump_std=0.05)
    held = replace(option(month, -1, 97, 0.25), steps=steps)
    mean, error, plain = controlled(world, month, held, 100_000)
    growth = -0.06 + 0.05**2 / 2
    forwards = 100 * np.exp(jumps * growth - np.expm1(growth) / 3)
    prices = black.price(forwards, 97.0, 1 / 12, np.sqrt(0.2**2 + 12 * jumps * 0.05**2), -1)
    paid = black.price(100.0, 97.0, 1 / 12, 0.25, -1)
    assert mean == pytest.approx(poisson.pmf(jumps, 1 / 3) @ prices - paid, abs=4 * error)
    assert 3 * error < plain


def test_jumps_too_rare_for_any_path_leave_the_mean_as_it_is_without_them():
    month = clock(1 / 12, 21)
    never, hardly = (
        Bates(0.2, 0.0, 0.0, 0.0, 0.0, jump_intensity=intensity, jump_mean=-0.1) for intensity in (0.0, 1e-5)
    )
    found = [controlled(world, month, option(month, 1, 102, 0.25), 10_000) for world in (never, hardly)]
    assert found[1] == pytest.approx(found[0], rel=1e-3)


@pytest.mark.parametrize("scaled", [False, True])
def test_in_replayed_history_the_controlled_mean_is_that_of_every_possible_path(scaled):
    timeline, returns = clock(8 / 252, 8), MOVES.spot_return
    firsts = np.array(list(product(range(11), repeat=3)))
    days = (firsts[:, np.arange(8) // 3] + np.arange(8) % 3).T % 11
    moves = ((1 + returns) / np.mean(1 + returns) - 1)[days]
    if scaled:
        ratios = (MOVES.next_atm_vol / 0.2)[days]
        moves = (returns - returns.mean())[days] * ratios.cumprod(axis=0) / ratios
    spots = 100 * np.cumprod([np.ones(len(firsts)), *(1 + moves)], axis=0)
    deviations = 0.3 * np.sqrt(np.arange(8, 0, -1)[:, None] / 252)
    hedge = ndtr(np.log(spots[:-1] / 102) / deviations + deviations / 2) * np.diff(spots, axis=0)
    pnl = np.maximum(spots[-1] - 102, 0) - hedge.sum(axis=0) - black.price(100.0, 102.0, 8 / 252, 0.3, 1)
    world = Bootstrapped(0.2, MOVES, block_days=3, scaled=scaled)
    mean, error, plain = controlled(world, timeline, option(timeline, 1, 102, 0.3), 100_000)
    assert mean == pytest.approx(pnl.mean(), abs=4 * error)
    assert 2 * error < plain


def test_a_swap_has_controls_too():
    month = clock(1 / 12, 21)
    mean, error, plain = controlled(Gbm(0.25), month, swap(VarianceSwap, month, 0.2, 1.0, 21), 20_000)
    assert mean == pytest.approx((0.25**2 + 0.25**4 / 4 / 252 - 0.2**2) / 0.4, abs=4 * error)
    assert 10 * error < plain


def test_intervals_cover_the_truth_with_few_paths():
    week = clock(1 / 52, 5)
    held = option(week, 1, 103, 0.2)
    found = np.array([controlled(Gbm(0.2), week, held, 4096, seed) for seed in range(300)])
    assert 0.91 < np.mean(np.abs(found[:, 0]) < 1.96 * found[:, 1]) < 0.985
    assert np.mean(found[:, 1] / found[:, 2]) < 0.6


def test_controls_that_are_empty_repeated_or_rest_on_a_few_paths_do_no_harm():
    noise, control = np.random.default_rng(1).normal(size=(2, 5000))
    rare = np.where(np.arange(5000) < 3, noise, 0.0)
    moments = Moments.of(np.array([noise + 3 * control, control, control, 0 * control, rare]))
    alone, crowded = moments.controlled([0], [1]), moments.controlled([0], [1, 2, 3, 4])
    _, intercept = np.polyfit(control, noise + 3 * control, 1)
    assert [alone.mean[0], crowded.mean[0]] == pytest.approx([intercept] * 2, abs=1e-12)
    assert crowded.covariance[0, 0] == pytest.approx(noise.var(), rel=0.02)
    assert moments.controlled([0], [4]).mean[0] == moments.mean[0]


def test_whatever_rides_behind_the_controls_leaves_the_leading_sketches_alone():
    world, timeline = Gbm(0.2), clock(0.1, 21)
    held = option(timeline, 1, 100, 0.2)
    behind = (*controls_of(held.position, world, timeline, 21), held)
    (alone,), (leading,) = (
        summarise(Simulation(timeline, world, (held, *more), 2000, 1)).sketches for more in ((), behind)
    )
    assert leading.counts.tolist() == alone.counts.tolist()
