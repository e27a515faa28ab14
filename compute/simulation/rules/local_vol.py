"""The local-vol model's own delta, from its backward equation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_banded

from compute.arrays import Floats
from compute.simulation.paths import at_least
from compute.simulation.rules.rule import Book, Leg, Rule
from compute.simulation.vector.lookup import look_up
from compute.simulation.worlds.local_vol import even_grid
from compute.surface.surface import Surface

_NODES = 1537
_LEAST_STEPS, _MOST_STEPS = 252, 1008
# Crank-Nicolson rings at the payoff's kinks unless it starts with a few implicit steps (Rannacher).
_IMPLICIT_STEPS = 2


@dataclass(frozen=True)
class DeltaTable:
    """`deltas[i, j]` holds at the start of time step i and at ln(S/F) = `low + j * spacing`."""

    low: float
    spacing: float
    deltas: Floats


@dataclass(frozen=True)
class LocalVolDelta(Rule):
    surface: Surface

    def deltas(self, book: Book) -> Iterator[Floats]:
        dates = len(book.dates)
        steps = min(at_least(_LEAST_STEPS, dates), _MOST_STEPS)
        table = delta_table(self.surface, book.legs, book.paths.clock.maturity, steps)
        delta = book.paths.new_row()
        for index in range(dates):
            look_up(
                delta, book.paths.log_spot, table.deltas[index * steps // dates], table.low, table.spacing
            )
            yield delta


@lru_cache(maxsize=16)
def delta_table(surface: Surface, legs: tuple[Leg, ...], maturity: float, steps: int) -> DeltaTable:
    """Solve V_t + variance (V_xx - V_x) / 2 = 0 back from the payoff. The value at each edge stays put."""
    grid = even_grid(surface, maturity, steps)
    nodes = np.arange(grid.variance.shape[1])
    x, spacing = np.linspace(grid.low[-1], grid.low[-1] + nodes[-1] * grid.spacing[-1], _NODES, retstep=True)
    spot = np.exp(x)
    # Differences in the spot rather than its log are exact for a forward, so parity holds on the grid.
    gaps = np.diff(spot)
    reach = spot[1:-1] ** 2 * maturity / steps / (gaps[:-1] + gaps[1:])
    value = np.sum(
        [leg.quantity * np.maximum(leg.sign * (spot - leg.moneyness), 0.0) for leg in legs], axis=0
    )
    deltas = np.empty((steps, _NODES))
    for step in reversed(range(steps)):
        variance = np.interp(x[1:-1], grid.low[step] + nodes * grid.spacing[step], grid.variance[step])
        implicit = 1.0 if steps - step <= _IMPLICIT_STEPS else 0.5
        value = _step_back(value, variance * reach / gaps[:-1], variance * reach / gaps[1:], implicit)
        deltas[step] = np.gradient(value, spot)
    return DeltaTable(float(x[0]), float(spacing), deltas)


def _step_back(value: Floats, down: Floats, up: Floats, implicit: float) -> Floats:
    """One step of the theta scheme; `down` and `up` weigh each inner node's two neighbours."""
    known = value.copy()
    known[1:-1] += (1 - implicit) * (up * np.diff(value[1:]) - down * np.diff(value[:-1]))
    bands = np.zeros((3, len(value)))
    bands[0, 2:], bands[2, :-2] = -implicit * up, -implicit * down
    bands[1] = 1.0
    bands[1, 1:-1] += implicit * (up + down)
    return solve_banded((1, 1), bands, known, check_finite=False)
