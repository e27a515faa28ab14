from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy import stats

from compute.instruments.swaps import VarianceSwap, VolatilitySwap
from compute.simulation.engine import BLOCK, Simulation, run_block, summarise
from compute.simulation.moments import Moments
from compute.simulation.sketch import Axis, Sketch
from compute.simulation.worlds import Gbm
from tests.compute.simulation.blocks import clock, swap

RANDOM = np.random.default_rng(1)
SAMPLES = {
    "normal": RANDOM.normal(size=100_000),
    "far from zero": 1e6 + 1e-3 * RANDOM.normal(size=100_000),
    "heavy tails": RANDOM.standard_cauchy(100_000),
    "an atom at the top": np.minimum(RANDOM.normal(size=100_000), 0.5),
    "mostly one value": np.maximum(RANDOM.normal(size=100_000), 3.5),
    "one value": np.full(1000, -2.5),
    "two paths": np.array([1.0, -1.0]),
}


def sketch_in_pieces(values):
    axis = Axis.suiting(values[:100])
    return reduce(
        Sketch.merge, (Sketch.of(piece, axis) for piece in np.array_split(values, min(7, len(values))))
    )


def test_merged_moments_are_those_of_the_whole():
    values = 1e6 + RANDOM.gamma(2.0, size=(3, 10_000)).cumsum(axis=0)
    moments = reduce(Moments.merge, map(Moments.of, np.split(values, [1, 40, 7000], axis=1)))
    assert moments.mean == pytest.approx(values.mean(axis=1), rel=1e-14)
    assert moments.covariance == pytest.approx(np.cov(values), rel=1e-9)
    assert moments.cubes / 10_000 == pytest.approx(stats.moment(values, 3, axis=1), rel=1e-8)
    assert moments.fourths / 10_000 == pytest.approx(stats.moment(values, 4, axis=1), rel=1e-8)


@pytest.mark.parametrize("name", SAMPLES)
def test_quantiles_and_tail_means_are_within_the_stated_error(name):
    values, levels = SAMPLES[name], np.array([0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.99, 0.999])
    sketch = sketch_in_pieces(values)
    exact = np.quantile(values, levels, method="inverted_cdf")
    bounds = np.maximum(np.abs(exact - sketch.axis.centre), sketch.axis.scale) / 128
    assert np.all(np.abs(sketch.distribution().quantiles(levels) - exact) <= bounds)
    worst = np.sort(values)[: max(1, len(values) // 20)]
    bound = np.maximum(np.abs(worst - sketch.axis.centre), sketch.axis.scale).mean() / 128
    assert sketch.distribution().lower_tail(0.05).mean == pytest.approx(worst.mean(), abs=bound)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_histogram_counts_every_value_exactly(name):
    values = SAMPLES[name]
    edges, counts = sketch_in_pieces(values).distribution().histogram(60)
    assert (edges[0], edges[-1]) == (values.min(), values.max())
    assert len(counts) <= 64
    assert list(counts) == list(np.histogram(values, edges)[0])
    widths = np.diff(edges)[1:-1]
    assert widths == pytest.approx(np.roll(widths, 1), rel=1e-4)


def test_standard_errors_match_the_spread_between_samples():
    samples = RANDOM.gamma(4.0, size=(400, 2, 5000))
    tails = [sketch_in_pieces(-sample[0]).distribution().lower_tail(0.05) for sample in samples]
    ratios = [
        Moments.of(sample.cumsum(axis=0)).estimate(lambda means: means[:1] / means[1:]) for sample in samples
    ]
    for pairs in (
        [(t.quantile, t.quantile_error) for t in tails],
        [(t.mean, t.mean_error) for t in tails],
        ratios,
    ):
        values, errors = np.array(pairs).reshape(400, 2).T
        assert errors.mean() == pytest.approx(values.std(), rel=0.12)


def test_ranges_of_paths_merge_into_the_summary_of_all():
    swaps, paths = (
        (swap(VarianceSwap, clock(0.1, 4), 0.2, 1.0, 4), swap(VolatilitySwap, clock(0.1, 4), 0.2, -1.0, 2)),
        2 * BLOCK + 77,
    )
    simulation = Simulation(clock(0.1, 4), Gbm(0.2), swaps, paths, seed=3)
    elsewhere = replace(simulation)  # as on a worker that has not seen the first paths
    merged = summarise(simulation, 0, BLOCK).merge(summarise(elsewhere, BLOCK, paths - BLOCK))
    values = np.array([outcome.values for outcome in run_block(simulation, 0, paths)])
    assert merged.moments.covariance == pytest.approx(np.cov(values))
    assert merged.per_path(1).option == pytest.approx(values[1].mean())
    assert merged.sketches[0].losses == np.count_nonzero(values[0] < 0)
    assert np.array_equal(merged.sketches[1].counts, summarise(simulation).sketches[1].counts)
