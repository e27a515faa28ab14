"""The fits' compiled loops, against the same sums in dense matrices."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.linalg import expm

from compute.surface.lattice import Lattice
from compute.surface.sparse_rows import SparseRows
from compute.surface.splines import SplineReadout


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_sparse_rows_multiply_as_their_dense_matrix(random):
    columns = np.sort(random.integers(0, 5, (30, 4)) + random.integers(0, 8, (30, 1)))
    values = random.normal(size=(30, 4)) * (np.diff(columns, prepend=-1) > 0)
    rows, dense = SparseRows(columns, values, 12), np.zeros((30, 12))
    np.add.at(dense, (np.arange(30)[:, None], columns), values)
    vector, weights, band = random.normal(size=12), random.uniform(size=30), np.ones((5, 12), order="F")

    rows.add_square(band, weights)

    assert rows.times(vector) == pytest.approx(dense @ vector)
    assert rows.transposed_times(weights) == pytest.approx(weights @ dense)
    for apart in range(5):
        assert band[apart, : 12 - apart] == pytest.approx(1 + ((dense.T * weights) @ dense).diagonal(apart))


def test_a_readout_pulls_a_cost_back_through_scipys_splines(random):
    spline, position, size = random.integers(0, 3, 50), random.uniform(size=50), random.uniform(1, 2, 50)
    basis = BSpline.design_matrix(position, np.arange(-3, 10) / 6, 3).toarray() * size[:, None]
    coefficients, (slope, curvature) = random.normal(size=(3, 9)), random.uniform(size=(2, 50))
    readout = SplineReadout(spline, position, size, (3, 9))

    hessians, gradients = readout.pull_back(slope, curvature)

    assert readout.read(coefficients) == pytest.approx(np.sum(basis * coefficients[spline], axis=1))
    for each in range(3):
        own = basis * (spline == each)[:, None]
        assert hessians[each] == pytest.approx((own.T * curvature) @ own)
        assert gradients[each] == pytest.approx(slope @ own)


def test_the_lattice_advances_by_a_matrix_exponential_and_reads_strikes_in_any_order(random):
    lattice = Lattice.spanning(core=0.5, reach=1.0)
    k = lattice.strikes
    variance, payoff = random.uniform(0.01, 0.03, len(k)), np.maximum(1 - k, 0.0)
    slopes = np.diff(np.eye(len(k)), axis=0) / np.diff(k)[:, None]
    dupire = np.diff(slopes, axis=0) * ((variance * k**2)[1:-1] / (k[2:] - k[:-2]))[:, None]
    calls = expm(np.pad(dupire, ((1, 1), (0, 0)))) @ payoff
    x = random.uniform(-1, 1, 40)

    values = lattice.advance(np.zeros(len(k)), variance)

    assert values == pytest.approx(calls - payoff, abs=1e-12)
    expected = BSpline(lattice.knots, calls, 3)(np.exp(x)) - np.maximum(-np.expm1(x), 0.0)
    assert lattice.read(values, x) == pytest.approx(expected, abs=1e-12)
