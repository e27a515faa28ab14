import numpy as np
import pytest

from compute.hedging.rules import Unhedged
from compute.instruments.swaps import VarianceSwap
from compute.pricing import black
from compute.simulation.controls import MoveControls, control_steps, controls_of
from compute.simulation.engine import Simulation, summarise
from compute.simulation.moments import Moments
from compute.simulation.worlds import Bates, Bootstrapped, Gbm, Heston, LocalVol, Sabr, SkewDynamics
from compute.vector.precision import Precision
from tests.compute.simulation.blocks import clock, option, swap
from tests.compute.simulation.test_worlds import MOVES, SURFACE


def controlled(world, timeline, held, paths, seed=1):
    """The controlled mean, its error, and the plain error."""
    controls = controls_of(held.position, control_steps(world, timeline, held.steps))
    simulation = Simulation(timeline, world, (held, controls), paths, seed, False, precision=Precision.SINGLE)
    moments = summarise(simulation).moments
    sharp = moments.controlled([0], range(1, 1 + controls.rows))
    return sharp.mean[0], *np.sqrt([sharp.covariance[0, 0] / paths, moments.covariance[0, 0] / paths])


@pytest.mark.parametrize(
    "world",
    [
        Gbm(0.3),
        LocalVol(SURFACE),
        Heston(0.2, 1.0, 0.04, 1.5, -0.8),
        Heston(0.2, 1.0, 0.09, 0.0, -0.8),
        Bates(0.2, 2.0, 0.04, 0.3, -0.5, jump_intensity=10.0, jump_mean=-0.05),
        Sabr(0.3, 1.0, -0.7),
        SkewDynamics(0.1, -0.6, 0.5, beta=1.5, alpha=0.5, noise=0.3),
        Bootstrapped(0.2, MOVES, block_days=5),
    ],
    ids=lambda world: type(world).__name__,
)
def test_every_control_has_no_mean_even_with_a_drift_coarse_steps_or_a_memory(world):
    timeline = clock(12 / 252, 12, rate=0.05, drift=0.9)
    steps = control_steps(world, timeline, 4)
    controls = controls_of(option(timeline, -1, 98, 0.2).position, steps), MoveControls(steps)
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
