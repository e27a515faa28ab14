"""Positions that are closed before they expire."""

from dataclasses import replace

import numpy as np
import pytest

from compute.breakeven.smile import Smile
from compute.hedging.hedger import Hedge
from compute.hedging.rules import EntryVol, StickyStrike, Unhedged
from compute.hedging.timeline import Timeline
from compute.instruments.option import CALL, PUT, Option
from compute.instruments.position import Leg, Position, Share
from compute.instruments.swaps import VarianceSwap, VolatilitySwap
from compute.pricing import black
from compute.simulation.engine import Simulation, run_block
from compute.simulation.exit_marks import LocalVolMarks, SurfaceMarks
from compute.simulation.hedged import HedgedPosition
from compute.simulation.marking import Marking
from compute.simulation.worlds import Gbm, LocalVol, SkewDynamics
from compute.surface.market import Curve, MarketSurface
from compute.surface.ssvi import surface_from_smile
from compute.time import CalendarTime

CURVE, MONTH, HALF = Curve.flat(0.05, 0.02), CalendarTime(1 / 12), CalendarTime(0.5)
FLAT, SKEWED = (surface_from_smile(0.2, *shape, 0.5, 0.05) for shape in ((0.0, 1e-9), (-0.3, 0.2)))
PATHS = 16_384


def calendar(surface, timeline):
    """Short an option that expires on the way, and long others that do not."""
    market, early = MarketSurface(100.0, CURVE, surface), timeline.dates[timeline.steps // 20 * 3].elapsed
    options = {
        Option(CALL, 100.0, early): -1.0,
        Option(PUT, 90.0, HALF): 3.0,
        Option(CALL, 101.0, MONTH): 2.0,
    }
    legs = [
        Leg(each, size, float(market.implied_vol(each.strike, each.maturity.years)))
        for each, size in options.items()
    ]
    return Position(
        (*legs, Leg(VarianceSwap(VarianceSwap.market_vol(surface, HALF), HALF), 40.0), Leg(Share(), 0.5))
    )


def pnl(world, marks, position, timeline, rule, **marking):
    held = HedgedPosition(position, Hedge(rule), 20, closed_after=5)
    marking = Marking(Smile(0.2, 0.0, 0.0), exit=marks, **marking)
    return run_block(Simulation(timeline, world, (held,), PATHS, 1, marking=marking), 0, PATHS)[0].values


def errors_from_zero(values):
    return abs(values.mean()) / (values.std() / np.sqrt(len(values)))


def test_marks_that_are_fair_in_the_world_leave_a_hedged_position_nothing():
    timeline = Timeline.even(100.0, CURVE, MONTH, 400)
    flat, skewed = calendar(FLAT, timeline), calendar(SKEWED, timeline)
    assert errors_from_zero(pnl(Gbm(0.2), SurfaceMarks(FLAT), flat, timeline, EntryVol())) < 3
    assert errors_from_zero(pnl(LocalVol(SKEWED), LocalVolMarks(SKEWED), skewed, timeline, EntryVol())) < 3
    # The same marks are not fair in a world that moves more.
    assert errors_from_zero(pnl(Gbm(0.21), SurfaceMarks(FLAT), flat, timeline, EntryVol())) > 10


@pytest.mark.parametrize("kind", [SurfaceMarks, LocalVolMarks])
def test_on_a_flat_surface_an_exit_is_at_blacks_price(kind):
    timeline = Timeline.even(100.0, CURVE, MONTH, 20)
    date, log_spot = timeline.dates[5], np.array([-0.4, -0.1, -0.013, 0.0, 0.05])
    alive = Position((Leg(Option(PUT, 97.0, HALF), 2.0), Leg(Option(CALL, 100.0, MONTH), -1.0)))
    expected = sum(
        leg.quantity
        * timeline.discount(option.maturity)
        * black.price(
            timeline.forward(option.maturity) * np.exp(log_spot),
            option.strike,
            (option.maturity - date.elapsed).years,
            0.2,
            option.sign,
        )
        for leg in alive.legs
        for option in [leg.instrument]
    )
    assert kind(FLAT).value(alive, timeline, date, log_spot, np.ones(5)) == pytest.approx(expected, abs=2e-3)


def test_an_exit_feels_the_worlds_vol():
    """Vol moves by a tenth of itself a day, so a hedged long option earns its vega times that, beside its gamma."""
    timeline, option = (
        Timeline.even(100.0, CURVE, MONTH, 20),
        Position((Leg(Option(CALL, 100.0, MONTH), 1.0, 0.2),)),
    )
    values = pnl(
        SkewDynamics(0.2, 0.0, 0.0, 0.0, noise=0.1), SurfaceMarks(FLAT), option, timeline, EntryVol()
    )
    vega = black.vega(100.0, 100.0, MONTH.years * 0.75, 0.2)
    daily_gamma = black.cash_gamma(100.0, 100.0, MONTH.years * 0.9, 0.2) * 0.2**2 * MONTH.years / 20
    assert values.var() == pytest.approx(5 * ((vega * 0.2 * 0.1) ** 2 + 2 * daily_gamma**2), rel=0.1)


def test_each_expiry_is_hedged_on_its_own_smile():
    timeline, option = (
        Timeline.even(100.0, CURVE, MONTH, 20),
        Position((Leg(Option(PUT, 80.0, HALF), 1.0, 0.35),)),
    )
    smiles = ((MONTH.years, Smile(0.2, 0.0, 0.0)), (HALF.years, Smile(0.35, 0.0, 0.0)))
    at_its_vol, on_its_smile = (
        pnl(Gbm(0.2), SurfaceMarks(FLAT), option, timeline, rule, expiries=smiles)
        for rule in (EntryVol(), StickyStrike())
    )
    assert on_its_smile == pytest.approx(at_its_vol, abs=1e-6)


def test_what_cannot_be_marked_is_refused():
    timeline, swap = Timeline.even(100.0, CURVE, MONTH, 20), Position((Leg(VolatilitySwap(0.2, HALF), 1.0),))
    with pytest.raises(ValueError, match="only options and uncapped variance swaps"):
        pnl(Gbm(0.2), SurfaceMarks(FLAT), swap, timeline, Unhedged())
    with pytest.raises(ValueError, match="no marks"):
        pnl(Gbm(0.2), None, calendar(FLAT, timeline), timeline, Unhedged())
    with pytest.raises(ValueError, match="European"):
        HedgedPosition(
            Position((Leg(replace(Option(PUT, 100.0, MONTH), american=True), 1.0),)), Hedge(Unhedged()), 20
        )
