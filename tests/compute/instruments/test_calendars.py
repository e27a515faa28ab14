"""On the curve 0.22 - 0.02 / sqrt(T), with expiries at three months and a year."""

import numpy as np
import pytest

from compute.breakeven.smile import Smile
from compute.hedging.hedger import Hedge
from compute.hedging.rules import EntryVol
from compute.instruments.calendars import TermPair, roll_down
from compute.instruments.option import CALL, Option
from compute.instruments.position import Leg, Position
from compute.simulation.engine import Simulation, summarise
from compute.simulation.exit_marks import SurfaceMarks
from compute.simulation.hedged import HedgedPosition
from compute.simulation.marking import Marking
from compute.simulation.worlds import Gbm
from compute.time import CalendarTime
from tests.compute.simulation.blocks import clock
from tests.compute.surface.markets import Formula


def curve(years):
    return 0.22 - 0.02 / np.sqrt(years)


PAIR = TermPair.on(curve, 0.25, 1.0)


@pytest.mark.parametrize(
    ("weighting", "weight", "break_evens"),
    [
        ("root_time", 0.9960, [19.149, 20.624, 22.001]),
        ("vega", 1.9920, [16.617, 20.624, 24.635]),
        ("gamma", 0.4482, [20.520, 20.624, 20.520]),
    ],
)
def test_weights_and_break_evens(weighting, weight, break_evens):
    own = PAIR.near_weight(weighting)
    assert own == pytest.approx(weight, abs=5e-5)
    assert [100 * PAIR.break_even(own, vol) for vol in (0.14, 0.18, 0.22)] == pytest.approx(
        break_evens, abs=5e-4
    )


def test_roll_down():
    assert 100 * PAIR.forward_vol == pytest.approx(20.624, abs=5e-4)
    month = [100 * roll_down(curve, near, far, 1 / 12) for near, far in ((0, 0.25), (0, 1), (0.25, 1))]
    assert month == pytest.approx([-0.899, -0.089, -0.140], abs=5e-4)
    assert 100 * (PAIR.forward_vol + roll_down(curve, 0.25, 1, 0.25)) == pytest.approx(19.691, abs=5e-4)


def test_a_falling_total_variance_has_no_forward_vol():
    assert np.isnan(TermPair(0.25, 0.5, 0.4, 0.2).forward_vol)


def test_a_calendar_pays_the_roll_down_of_a_curve_that_stands_still():
    legs = (
        Leg(Option(CALL, 100.0, CalendarTime(0.25)), -PAIR.near_weight("root_time"), PAIR.near_vol),
        Leg(Option(CALL, 100.0, CalendarTime(1.0)), 1.0, PAIR.far_vol),
    )
    held = HedgedPosition(Position(legs), Hedge(EntryVol()), 64, closed_after=16)
    marking = Marking(Smile(0.2, 0.0, 0.0), exit=SurfaceMarks(Formula(lambda years, x: curve(years) + 0 * x)))
    moments = summarise(Simulation(clock(1.0, 64), Gbm(0.18), (held,), 50_000, 1, False, marking)).moments
    error = np.sqrt(moments.covariance[0, 0] / moments.count)
    assert error < 0.005
    assert moments.mean[0] == pytest.approx(-0.2851, abs=3 * error)
