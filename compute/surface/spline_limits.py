"""The conditions of `spline_surface` against arbitrage, as linear limits on the coefficients of its smiles.

A spline is positive where its coefficients are, and a cubic where its Bernstein coefficients are. So the
limits hold at every strike and maturity, and not only on a mesh.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import Floats, Ints
from compute.surface.spline_surface import bezier, cubic

# These keep local vol within bounds:
_LEAST_GROWTH = 0.005  # d ln(vol sqrt(T)) / d ln(T) from one tenor to the next;
_LEAST_PACE = 0.3  # its pace at each end of a period, over that of a straight line;
_LEAST_SPARE = 0.005  # and the share by which the condition on butterflies is cleared.

# From a cubic's values at the thirds of an interval to its Bernstein coefficients.
_BERNSTEIN = np.array([[6, 0, 0, 0], [-5, 18, -9, 2], [2, -9, 18, -5], [0, 0, 0, 6]]) / 6
_SHARES = bezier(np.linspace(0.0, 1.0, 7)).T


@dataclass(frozen=True, eq=False)
class SplineLayout:
    """Each smile is a spline on `distances`, times its `levels` entry: 1 / vol at the money, or near it.

    The coefficients form one vector that runs through the smiles first, which keeps the band narrow.
    """

    roots: Floats
    levels: Floats
    distances: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.distances) + 2, len(self.roots)

    def basis(self, distance: Floats, order: int = 0) -> Floats:
        return cubic(self.distances, np.eye(self.shape[0]))(distance, order)

    def values(self, distance: Floats, smile: Ints, order: int = 0) -> tuple[Ints, Floats]:
        """Columns and weights that read each smile, or that derivative of it, at its distance."""
        splines = np.searchsorted(self.distances[1:-1], distance, side="right")[:, None] + np.arange(4)
        return splines * len(self.roots) + smile[:, None], np.take_along_axis(
            self.basis(distance, order), splines, 1
        )

    def limits(self, allowance: Floats, floor: float) -> tuple[Ints, Floats, Floats]:
        """Columns, weights and the least that each weighted sum may be.

        `allowance` stands for v'^2 / 4 at each point of the mesh in each smile. No coefficient goes below `floor`.
        """
        splines, height, bend = self._butterflies
        smiles = np.arange(len(self.roots))
        columns = [splines[:, None] * len(smiles) + smiles[:, None]]
        weights = [(1 - allowance[..., None]) * height[:, None] - bend[:, None]]
        periods = np.arange(self.shape[0])[:, None] * len(smiles) + smiles[:-1:2]
        for order in self._calendars():
            columns.append(periods[..., None] + np.array([0, 0, 1, 2]))
            weights.append(np.broadcast_to(order, columns[-1].shape))
        count = self.shape[0] * len(smiles)
        columns.append(np.repeat(np.arange(count), 4))
        weights.append(np.tile([0.0, 0.0, 0.0, 1.0], count))
        joined = np.concatenate([each.reshape(-1, 4) for each in weights])
        least = np.append(np.zeros(len(joined) - count), np.full(count, floor))
        return np.concatenate([each.reshape(-1, 4) for each in columns]), joined, least

    def needs(self, coefficients: Floats) -> tuple[Floats, bool]:
        """The most that v'^2 / 4 comes to wherever each smile has weight, and whether the density bears it."""
        smiles = coefficients.reshape(self.shape) * self.levels
        periods = np.arange(0, len(self.roots) - 1, 2)[:, None] + np.arange(3)
        roots = self.roots[periods] @ _SHARES.T
        r, r_m, r_mm = ((basis @ smiles)[:, periods] @ _SHARES.T / roots for basis in self._at_mesh)
        need = (r_m / r**2) ** 2 / 4
        spare = 1 - need - r_mm / (r - self.mesh[:, None, None] * r_m)
        most = np.repeat(need.max(axis=2), 2, axis=1)
        most = np.maximum(np.pad(most, ((0, 0), (0, 1))), np.pad(most, ((0, 0), (1, 0))))
        return most, bool(spare.min() > _LEAST_SPARE and need.max() < 1)

    @cached_property
    def mesh(self) -> Floats:
        """The knots, and the thirds between them."""
        count = len(self.distances)
        return np.interp(np.arange(3 * count - 2) / 3, np.arange(count), self.distances)

    @cached_property
    def _at_mesh(self) -> list[Floats]:
        return [self.basis(self.mesh, order) for order in range(3)]

    @cached_property
    def _butterflies(self) -> tuple[Ints, Floats, Floats]:
        """For each point of the mesh, four splines and their Bernstein coefficients of r - m r' and of r''."""
        value, slope, bend = self._at_mesh
        intervals = np.arange(len(self.distances) - 1)[:, None, None]
        points, splines = 3 * intervals + np.arange(4)[:, None], intervals + np.arange(4)
        parts = [_BERNSTEIN @ each[points, splines] for each in (value - self.mesh[:, None] * slope, bend)]
        columns, height, bend = (
            np.vstack([each[:, :3].reshape(-1, 4), each[-1, 3]])
            for each in (np.broadcast_to(splines, parts[0].shape), *parts)
        )
        return columns, height, bend

    def _calendars(self) -> tuple[Floats, Floats]:
        """In each period the middle r lies well between the first and the last, and so they fall in turn."""
        start, end = self.roots[:-1:2], self.roots[2::2]
        r = self.levels / self.roots
        margin = (end / start) ** _LEAST_GROWTH
        first, middle, last = np.zeros((3, len(start), 4))
        first[:, 1], middle[:, 2], last[:, 3] = 1 / margin, r[1::2] / r[:-1:2], margin * r[2::2] / r[:-1:2]
        early = (_LEAST_PACE * end / (start + end))[:, None]
        late, length = _LEAST_PACE - early, np.log(end / start)[:, None]
        return (first - middle - early * (first - last)) / length, (
            middle - last - late * (first - last)
        ) / length
