"""Short ways to run the simulator in tests."""

import numpy as np

from compute.simulation.clock import Clock
from compute.simulation.engine import Simulation, summarise
from compute.simulation.options import HedgedOptions
from compute.simulation.paths import Paths
from compute.simulation.rules import Implied
from compute.simulation.rules.rule import Leg
from compute.simulation.vector.draws import Draws
from compute.surface.market import Curve


def clock(maturity, steps, rate=0.0, dividend_yield=0.0, drift=None):
    return Clock(100.0, Curve.flat(rate, dividend_yield), maturity, steps, drift)


def walk(world, clock, count, seed=1):
    """ln(S/F) on every date, and the world's vol on every date but the last: a row per date."""
    paths = Paths(world, clock, clock.dates(), Draws(seed, 0, count))
    log_spots, vols = [paths.log_spot.copy()], []
    for date in paths.dates[:-1]:
        vols.append(paths.current_vol(date).copy())
        world.advance(paths, date)
        log_spots.append(paths.log_spot.copy())
    return np.array(log_spots), np.array(vols)


def prices(world, clock, strikes, vols, paths, signs=None, rule=None):
    """Simulated prices and their standard errors, with a delta hedge at `vols` as the control variate."""
    legs = zip(np.ones(len(strikes)) if signs is None else signs, strikes, vols, strict=True)
    options = [
        HedgedOptions(
            (Leg(float(sign), strike / clock.forward, 1.0, float(vol)),), rule or Implied(), clock.steps
        )
        for sign, strike, vol in legs
    ]
    moments = summarise(Simulation(clock, world, tuple(options), paths, seed=1, distributions=False)).moments
    premiums = np.array([option.premium(clock) for option in options])
    return premiums + moments.mean, np.sqrt(moments.covariance.diagonal() / paths)
