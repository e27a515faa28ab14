"""Strikes and payoffs of swaps, and the options that hedge them."""

from dataclasses import replace

import numpy as np
import pytest

from compute.breakeven.smile import Smile
from compute.hedging.hedger import Hedge, Hedger
from compute.hedging.rules import DeltaGamma, LogContract
from compute.instruments.option import CALL, PUT
from compute.instruments.position import Leg, Position
from compute.instruments.strikes import StrikeSearch
from compute.instruments.strip import log_strip
from compute.instruments.swaps import VarianceSwap, VolatilitySwap
from compute.instruments.weighted_swaps import CorridorSwap, GammaSwap
from compute.pricing import black
from compute.pricing.fourier import Law, VarianceFactor
from compute.pricing.implied import implied_vol
from compute.simulation.engine import Simulation, run_block
from compute.simulation.hedged import HedgedPosition
from compute.simulation.marking import Marking
from compute.simulation.paths import Paths, World
from compute.simulation.worlds import Gbm
from compute.surface.market import Curve, MarketSurface
from compute.surface.surface import otm_sign
from compute.time import CalendarTime
from compute.vector.draws import Draws
from tests.compute.simulation.blocks import clock
from tests.compute.surface.markets import Formula

YEAR, WEEK = CalendarTime(1.0), CalendarTime(5 / 252)
CLOSES = np.log([100, 102.5, 100, 101, 103.5, 102])


def skewed_vol(years, x):
    """SSVI with a correlation of -0.7."""
    z = x / np.sqrt(0.04 * years)
    return np.sqrt(0.02 * (1 - 0.7 * z + np.sqrt((z - 0.7) ** 2 + 0.51)))


def market(vol, curve=None):
    return MarketSurface(100.0, curve or Curve.flat(), Formula(vol))


SKEWED = market(skewed_vol)


def accrued(swap):
    return swap.accrual(CLOSES[:-1], CLOSES[1:], 1 / 5).sum()


def test_a_gamma_swap_is_weighted_by_either_close():
    swaps = [GammaSwap(0.3, WEEK, spot=100.0, weighted_by=each) for each in ("close", "previous_close")]
    assert [100 * WEEK.vol(accrued(swap)) for swap in swaps] == pytest.approx([33.0774, 32.9802], abs=5e-5)
    assert 100 * swaps[0].fair_vol(SKEWED, YEAR) == pytest.approx(22.398, abs=0.01)


def test_a_gamma_swap_grows_with_the_forward():
    flat = market(lambda years, x: 0.2 + 0 * x, Curve.flat(0.1))
    strike = GammaSwap(0.2, YEAR, spot=100.0).fair_vol(flat, YEAR)
    assert strike == pytest.approx(0.2 * np.sqrt(np.expm1(0.1) / 0.1), rel=2e-5)


def test_a_corridor_counts_the_days_that_start_inside():
    down, up = (CorridorSwap(0.3, WEEK, spot=100.0, **end) for end in ({"highest": 1.01}, {"lowest": 1.01}))
    variance_points = [2 * 30 * 100 * swap.payoff(accrued(swap)) for swap in (down, up)]
    assert variance_points == pytest.approx([118.52, 54.72], abs=0.005)
    floating = [1e4 * accrued(replace(swap, strike=0.0)) / WEEK.years for swap in (down, up)]
    assert floating == pytest.approx([658.52, 414.72], abs=0.005)


def test_the_strikes_of_corridors():
    down, up = (CorridorSwap(0.2, YEAR, spot=100.0, **end) for end in ({"highest": 1.0}, {"lowest": 1.0}))
    assert down.occupancy(SKEWED, YEAR) == pytest.approx(0.3873, abs=5e-5)
    strikes = [swap.fair_vol(SKEWED, YEAR) for swap in (down, up)]
    assert strikes == pytest.approx([0.34965, 0.14799], abs=2e-5)
    fair = replace(down, strike=strikes[0])
    assert fair.payoff(fair.to_accrue(SKEWED, YEAR, 1.0)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("ends", "vol"), [((None, None), 24.651), ((0.5, 1.5), 23.412), ((0.8, 1.2), 19.157)]
)
def test_a_cut_strip_is_a_corridor(ends, vol):
    swap = CorridorSwap(0.0, YEAR, spot=100.0, lowest=ends[0], highest=ends[1])
    assert 100 * YEAR.vol(swap.to_accrue(SKEWED, YEAR, 1.0)) == pytest.approx(vol, abs=2e-3)


@pytest.mark.parametrize(("rho", "vols"), [(0.0, [18.730, 18.743]), (-0.7, [18.102, 18.509])])
def test_the_vol_at_zero_d2_is_nearer_a_vol_swaps_strike(rho, vols):
    """Which is 18.743 at any correlation."""
    law = Law((VarianceFactor(0.04, 1.15, 0.39, rho),))

    def vol(years, x):
        value = law.time_values(np.array([[0.04]]), np.array([years]), np.zeros(1), np.reshape(x, (1, -1)))
        return implied_vol(value, 1.0, np.exp(x), years, otm_sign(x)).vol.reshape(np.shape(x))

    found = [
        VolatilitySwap(0.2, YEAR, fair_strike=each).fair_vol(market(vol), YEAR) for each in ("atm", "zero_d2")
    ]
    assert [100 * each for each in found] == pytest.approx(vols, abs=5e-4)


def test_de_kreuks_weights():
    strip = log_strip(np.arange(40.0, 201.0, 5.0), 100.0, CalendarTime(22 / 252))
    weights = {(option.sign, option.strike): weight for option, weight in strip}
    found = [weights[each] for each in ((CALL, 100), (CALL, 105), (PUT, 100), (PUT, 95))]
    assert found == pytest.approx([0.005543, 0.010401, 0.005926, 0.012710], abs=1e-6)


class OneMove(World):
    def __init__(self, move):
        self.move = move

    def start(self, paths):
        pass

    def advance(self, paths, date):
        paths.log_spot += np.log1p(self.move) * (date.index == 1)


@pytest.mark.parametrize(
    ("move", "points"), [(-0.05, -0.011), (-0.1, -0.095), (-0.2, -0.876), (-0.5, -23.540), (0.1, 0.074)]
)
def test_a_jump_leaves_its_cube_unhedged(move, points):
    """The strip is priced at next to no vol, so the swap's strike is all that its seller is paid."""
    strip = [
        Leg(option, weight / 0.4, 1e-9) for option, weight in log_strip(np.arange(45.0, 116.0), 100.0, YEAR)
    ]
    held = HedgedPosition(Position((Leg(VarianceSwap(0.2, YEAR), -1.0), *strip)), Hedge(LogContract()), 4)
    (pnl,) = run_block(Simulation(clock(1.0, 4), OneMove(move), (held,), 1, 1), 0, 1)[0].values
    assert 100 * (pnl - 0.1) == pytest.approx(points, abs=5e-4)


def test_the_package_that_takes_a_swaps_gamma():
    timeline = replace(clock(21 / 252, 21), spot=102.0)
    paths = Paths(Gbm(0.2), timeline, Draws(1, 0, 1), Marking(Smile(0.2, 0.0, 0.0)))
    one_of_variance = Position((Leg(VarianceSwap(0.2, timeline.maturity), -0.4),))
    hedger = Hedger(one_of_variance, Hedge(DeltaGamma(5 / 102)), paths, 21)
    hedger.rebalance()
    assert hedger.view.options.strikes[:, 0] == pytest.approx([100, 105])
    assert (hedger.view.options.quantity[0], -hedger.ledger.hedged[0]) == pytest.approx(
        (0.018635, 0.000689), abs=5e-7
    )


@pytest.mark.parametrize(("vol", "strike"), [(lambda years, x: 0.2, 111.725), (skewed_vol, 104.743)])
def test_the_call_that_pays_for_a_put(vol, strike):
    search = StrikeSearch(CALL, 100.0, 0.25, lambda at: vol(0.25, np.log(at / 100)))
    put = black.price(100.0, 90.0, 0.25, search.vol(90.0), PUT)
    assert search.at_price(put) == pytest.approx(strike, abs=5e-4)
