"""What the fit of a vol grid holds against a surface before it looks at any point."""

import numpy as np

from compute.arrays import Floats
from compute.surface.spline_limits import SplineLayout

# Weights on the squares of these features of 1 / vol, as a share of its value at the money:
_ACROSS = (0.001, 0.1, 0.1)  # its first three derivatives across a smile;
_UNQUOTED_SLOPE = 0.3  # the first again, which counts more and more past the last point;
_SLOPE, _BEND = 0.01, 0.003  # its first two derivatives in time,
_SLOPE_JUMP, _BEND_JUMP = 10.0, 0.1  # and their jumps at a tenor, which would put the roll-down in doubt.

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


def time_roughness(root_times: Floats) -> Floats:
    """A quadratic form in the smiles. Derivatives are by the root of maturity, in units of that root."""
    lengths, middles = np.diff(root_times)[:, None], (root_times[1:] + root_times[:-1])[:, None] / 2
    rises = np.diff(np.eye(2 * len(lengths) + 1), axis=0)
    opening, closing = 2 * rises[::2] / lengths, 2 * rises[1::2] / lengths
    bends, joints = (closing - opening) / lengths, root_times[1:-1, None]
    features = (
        np.sqrt(_SLOPE * lengths * middles) * (opening + closing) / 2,
        np.sqrt(_BEND * lengths * middles**3) * bends,
        np.sqrt(_SLOPE_JUMP) * joints * (opening[1:] - closing[:-1]),
        np.sqrt(_BEND_JUMP * joints**5 / np.diff(middles, axis=0)) * np.diff(bends, axis=0),
    )
    return sum((each.T @ each for each in features), np.zeros(1))


def surface_roughness(layout: SplineLayout, in_time: Floats, distance: Floats) -> Floats:
    """The form in all coefficients, as a lower band. `distance` is where the points are."""
    half = np.diff(layout.distances)[:, None] / 2
    nodes = (layout.distances[:-1, None] + half * (1 + _GAUSS_POINTS)).ravel()
    stretch = np.hypot(1.0, nodes / 2)  # far out, a smile has no fine detail
    widths = (half * _GAUSS_WEIGHTS).ravel() / stretch

    def squared(order: int, weight: Floats | float) -> Floats:
        basis = layout.basis(nodes, order)
        return (basis.T * (weight * widths * stretch ** (2 * order))) @ basis

    beyond = np.maximum(np.maximum(distance.min() - nodes, nodes - distance.max()), 0.0)
    across = squared(1, _UNQUOTED_SLOPE * beyond**2)
    across += sum(squared(order, weight) for order, weight in enumerate(_ACROSS, 1))
    spans = np.diag(np.gradient(np.log(layout.roots)))
    return _banded(across, spans) + _banded(squared(0, stretch**-2), in_time)


def _banded(across: Floats, in_time: Floats) -> Floats:
    """The lower band of the Kronecker product, for factors that reach 3 and 4 places from their diagonals."""
    count, stride = len(across), len(in_time)
    band = np.zeros((count, stride, 3 * stride + 5))
    # A row for each smile, with its entries for the smiles from 4 before it to 4 after.
    near = np.take_along_axis(np.pad(in_time, ((0, 0), (4, 4))), np.arange(stride)[:, None] + np.arange(9), 1)
    for apart in range(4):
        first = max(apart * stride - 4, 0)
        entries = across.diagonal(apart)[:, None, None] * near[:, first - (apart * stride - 4) :]
        band[: count - apart, :, first : apart * stride + 5] += entries
    return band.reshape(count * stride, -1).T
