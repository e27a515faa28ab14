"""The local-vol model's own delta, from its backward equation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_banded

from compute.arrays import Floats
from compute.hedging.rules.rule import Rule, View
from compute.hedging.timeline import Timeline, at_least, local_variances
from compute.instruments.option import Option
from compute.instruments.position import Position
from compute.surface.surface import Surface
from compute.time import VarianceTime
from compute.vector.lookup import look_up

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
    """The model is that of the entry's surface, and is never fitted again."""

    needs = "surface"

    def deltas(self, view: View) -> Iterator[Floats]:
        scene, timeline = view.scene, view.scene.timeline
        steps = min(at_least(_LEAST_STEPS, len(view.exposures)), _MOST_STEPS)
        delta = scene.new_row()
        for position, dates in view.still_held():
            table = delta_table(scene.entry_surface, position, timeline, steps)
            for date in dates:
                step = min(_step_at(date.time, timeline, steps), steps - 1)
                look_up(delta, scene.log_spot, table.deltas[step], table.low, table.spacing)
                if position.shares:
                    delta += position.shares * date.parcels_per_share
                yield delta


@lru_cache(maxsize=16)
def delta_table(surface: Surface, position: Position, timeline: Timeline, steps: int) -> DeltaTable:
    """Solve V_t + variance (V_xx - V_x) / 2 = 0 back from the payoffs. The value at each edge stays put."""
    maturity = timeline.maturity
    grid = local_variances(
        surface, Timeline.even(timeline.spot, timeline.curve, maturity, steps, timeline.clock)
    )
    nodes = np.arange(grid.variance.shape[1])
    x, spacing = np.linspace(grid.low[-1], grid.low[-1] + nodes[-1] * grid.spacing[-1], _NODES, retstep=True)
    spot = np.exp(x)
    # Differences in the spot rather than its log are exact for a forward, so parity holds on the grid.
    gaps = np.diff(spot)
    reach = spot[1:-1] ** 2 * maturity.years / steps / (gaps[:-1] + gaps[1:])
    payoffs = _payoffs(position, timeline, steps, spot)
    value, deltas, last_payoff = np.zeros(_NODES), np.empty((steps, _NODES)), steps
    for step in reversed(range(steps)):
        if step + 1 in payoffs:
            value, last_payoff = value + payoffs[step + 1], step + 1
        variance = np.interp(x[1:-1], grid.low[step] + nodes * grid.spacing[step], grid.variance[step])
        implicit = 1.0 if last_payoff - step <= _IMPLICIT_STEPS else 0.5
        value = step_back(value, variance * reach / gaps[:-1], variance * reach / gaps[1:], implicit)
        deltas[step] = np.gradient(value, spot)
    return DeltaTable(float(x[0]), float(spacing), deltas)


def _payoffs(position: Position, timeline: Timeline, steps: int, spot: Floats) -> dict[int, Floats]:
    """By the step on which they fall, as present values in units of the entry's spot."""
    payoffs: dict[int, Floats] = {}
    for leg in position.legs:
        if isinstance(option := leg.instrument, Option):
            step = max(_step_at(timeline.variance_time(option.maturity), timeline, steps), 1)
            paid = option.payoff(timeline.forward(option.maturity) * spot) * timeline.discount(
                option.maturity
            )
            payoffs[step] = payoffs.get(step, 0.0) + leg.quantity * paid / timeline.spot
    return payoffs


def _step_at(time: VarianceTime, timeline: Timeline, steps: int) -> int:
    return round(steps * time.years / timeline.maturity.years)


def step_back(value: Floats, down: Floats, up: Floats, implicit: float) -> Floats:
    """One step of the theta scheme; `down` and `up` weigh each inner node's two neighbours."""
    known = value.copy()
    known[1:-1] += (1 - implicit) * (up * np.diff(value[1:]) - down * np.diff(value[:-1]))
    bands = np.zeros((3, len(value)))
    bands[0, 2:], bands[2, :-2] = -implicit * up, -implicit * down
    bands[1] = 1.0
    bands[1, 1:-1] += implicit * (up + down)
    return solve_banded((1, 1), bands, known, check_finite=False)
