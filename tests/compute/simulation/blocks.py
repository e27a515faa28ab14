"""Short ways to run the simulator in tests."""

import numpy as np

from compute.hedging.hedger import Hedge
from compute.hedging.rules import EntryVol, Unhedged
from compute.hedging.timeline import Timeline
from compute.instruments.option import Option
from compute.instruments.position import Leg, Position
from compute.simulation.engine import Simulation, summarise
from compute.simulation.hedged import HedgedPosition
from compute.simulation.marking import UNMARKED
from compute.simulation.paths import Paths
from compute.surface.market import Curve
from compute.time import CalendarTime
from compute.vector.draws import Draws


def clock(maturity, steps, rate=0.0, dividend_yield=0.0, drift=None):
    return Timeline.even(100.0, Curve.flat(rate, dividend_yield), CalendarTime(maturity), steps, drift=drift)


def option(timeline, sign, strike, vol, quantity=1.0, rule=None):
    leg = Leg(Option(float(sign), float(strike), timeline.maturity), quantity, float(vol))
    return HedgedPosition(Position((leg,)), Hedge(rule or EntryVol()), timeline.steps)


def swap(kind, timeline, strike, quantity, steps, cap=None):
    leg = Leg(kind(strike, timeline.maturity, cap), quantity)
    return HedgedPosition(Position((leg,)), Hedge(Unhedged()), steps)


def walk(world, timeline, count, seed=1):
    """ln(S/F) on every date, and the world's vol on every date but the last: a row per date."""
    paths = Paths(world, timeline, Draws(seed, 0, count))
    log_spots, vols = [paths.log_spot.copy()], []
    for date in timeline.dates[:-1]:
        vols.append(paths.current_vol(date).copy())
        world.advance(paths, date)
        log_spots.append(paths.log_spot.copy())
    return np.array(log_spots), np.array(vols)


def prices(world, timeline, strikes, vols, paths, signs=None, rule=None, marking=UNMARKED):
    """Simulated prices and their standard errors, with a delta hedge at `vols` as the control variate."""
    legs = zip(np.ones(len(strikes)) if signs is None else signs, strikes, vols, strict=True)
    options = tuple(option(timeline, *leg, rule=rule) for leg in legs)
    moments = summarise(Simulation(timeline, world, options, paths, 1, False, marking)).moments
    premiums = np.array([each.position.premium(timeline.spot, timeline.curve) for each in options])
    return premiums + moments.mean, np.sqrt(moments.covariance.diagonal() / paths)
