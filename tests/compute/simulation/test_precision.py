from dataclasses import replace

import numpy as np
import pytest

from compute.breakeven.smile import Smile
from compute.hedging.costs import Costs
from compute.hedging.hedger import Hedge
from compute.hedging.rules import EntryVol, LocalVolDelta, RealisedVol, SmileDelta, WorldVol
from compute.hedging.triggers import WhalleyWilmott
from compute.instruments.position import Position
from compute.instruments.swaps import VarianceSwap
from compute.simulation.engine import Simulation, run_block
from compute.simulation.marking import Marking
from compute.simulation.rounding import safe_precision
from compute.simulation.worlds import Bates, Bootstrapped, Gbm, Heston, LocalVol, Sabr, SkewDynamics
from compute.vector.precision import Precision
from compute.vector.rows import inlined
from tests.compute.simulation.blocks import clock, option, swap
from tests.compute.simulation.test_worlds import MOVES, SURFACE

PATHS = 2048
QUARTER = clock(0.25, 63, rate=0.05, dividend_yield=0.02)
MARKING = Marking(Smile(0.2, -0.7, 0.8), surface=SURFACE)


def assert_alike(world, timeline, position):
    """Path by path, so closely that a million paths would give the same mean to a tenth of its error."""
    simulation = Simulation(timeline, world, (position,), PATHS, 1, marking=MARKING)
    (single,), (double,) = (run_block(replace(simulation, precision=each), 0, PATHS) for each in Precision)
    gaps = (single.values - double.values) / double.values.std()
    assert 0 < np.median(np.abs(gaps)) < 2e-4
    assert abs(gaps.mean()) < 1e-4
    parts = single.totals
    assert single.values.sum() == pytest.approx(
        parts.option + parts.hedge + parts.financing - parts.cost, abs=1e-7
    )


def test_a_kernel_keeps_single_lanes_single_and_sums_double():
    @inlined
    def formula(row, rate):
        total = 1.0
        total += row[0]
        return (2 * row[0] + rate) / 3.0, total, 1 - rate

    assert formula(np.float32([1e-9]), 1e-9)[1:] == pytest.approx((1 + 1e-9, 1 - 1e-9), abs=1e-15)
    assert [str(each) for each in formula.nopython_signatures[0].return_type] == [
        "float32",
        "float64",
        "float64",
    ]


@pytest.mark.parametrize(
    "world",
    [
        LocalVol(SURFACE),
        Heston(0.2, 2.0, 0.04, 0.002, -0.7),
        Bates(0.2, 1.0, 0.04, 0.6, -0.5, jump_intensity=2.0, jump_mean=-0.05, jump_std=0.05),
        Sabr(0.2, 1.0, -0.7),
        SkewDynamics(0.2, -0.6, 0.5, beta=1.5, alpha=0.5, noise=0.03),
        Bootstrapped(0.2, MOVES, scaled=True),
    ],
    ids=lambda world: type(world).__name__,
)
def test_each_world_is_the_same_in_single(world):
    assert_alike(world, QUARTER, option(QUARTER, -1, 95, 0.2))


@pytest.mark.parametrize(
    "hedge",
    [
        *map(Hedge, (WorldVol(), RealisedVol(5), SmileDelta(), LocalVolDelta())),
        Hedge(EntryVol(), WhalleyWilmott(0.001, 1.0), Costs(0.001)),
    ],
    ids=lambda hedge: type(hedge.rule).__name__,
)
def test_each_hedge_is_the_same_in_single(hedge):
    assert_alike(Gbm(0.2), QUARTER, replace(option(QUARTER, 1, 103, 0.2), hedge=hedge))


@pytest.mark.parametrize("world", [Gbm(0.2), Heston(0.2, 2.0, 0.04, 0.05, -0.7)], ids=["gbm", "heston"])
def test_rounding_does_not_build_up_over_2520_steps(world):
    timeline = clock(1 / 12, 2520, rate=0.05)
    assert_alike(world, timeline, option(timeline, 1, 100, 0.2))


def test_a_swap_is_the_same_in_single():
    assert_alike(Gbm(0.2), QUARTER, swap(VarianceSwap, QUARTER, 0.2, 1.0, 63))


def test_single_gives_way_where_rounding_would_show():
    def chosen(world=None, timeline=QUARTER, strike=100, paths=10**6, position=None):
        held = position or option(timeline, 1, strike, 0.2)
        return safe_precision(timeline, world or Gbm(0.2), [held], 0.2, paths)

    call, put = option(QUARTER, 1, 100, 0.2), option(QUARTER, -1, 100, 0.2, quantity=-1.0)
    forward = replace(call, position=Position(call.position.legs + put.position.legs))
    assert chosen() == chosen(timeline=clock(1 / 12, 25_200)) == chosen(paths=10**9) == "single"
    assert {
        chosen(timeline=clock(1e-7, 21), paths=100),
        chosen(timeline=clock(1 / 12, 25_200), paths=10**9),
        chosen(strike=60),
        chosen(position=forward),
        chosen(Heston(0.2, 2.0, 0.04, 1e-4, -0.7)),
        chosen(Sabr(0.2, 8.0, -0.7)),
    } == {"double"}
