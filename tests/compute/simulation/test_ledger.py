"""The kernel against a plain ledger on the same draws, path by path."""

import numpy as np
import pytest

from compute.simulation import rules, triggers
from compute.simulation.engine import BrokenPathError, Simulation, run_block, summarise
from compute.simulation.options import HedgedOptions
from compute.simulation.rules.rule import Leg
from compute.simulation.swaps import VarianceSwap, VolatilitySwap
from compute.simulation.vector.draws import Draws
from compute.simulation.worlds import Gbm, Heston, LocalVol, Sabr
from compute.surface.ssvi import surface_from_smile
from tests.compute.simulation.blocks import clock, prices, walk
from tests.compute.simulation.reference_ledger import Books

MATURITY, STEPS, PATHS = 0.5, 30, 501
RATE, DIVIDENDS, COST = 0.05, 0.02, 0.001
CLOCK = clock(MATURITY, 2 * STEPS, RATE, DIVIDENDS, drift=0.1)
WORLD = Sabr(0.25, vol_of_vol=0.4, rho=-0.5)
LEGS = [(-1.0, 90.0, 2.0, 0.26), (1.0, 100.0, -1.0, 0.22), (-1.0, 100.0, -0.5, 0.22), (1.0, 115.0, 0.7, 0.19)]


def outcome(position, world=WORLD):
    return run_block(Simulation(CLOCK, world, (position,), PATHS, 1), CLOCK.dates(), 0, PATHS)[0]


def options(rule, trigger=None, side=1):
    legs = tuple(
        Leg(sign, strike / CLOCK.forward, side * quantity, vol) for sign, strike, quantity, vol in LEGS
    )
    return HedgedOptions(legs, rule, STEPS, trigger or triggers.OnClock(), COST)


@pytest.fixture(scope="module")
def books():
    spots = 100 * np.exp(walk(WORLD, CLOCK, PATHS)[0] + (RATE - DIVIDENDS) * CLOCK.times[:, None])
    return Books(spots[::2], LEGS, MATURITY, RATE, DIVIDENDS)


@pytest.fixture(scope="module")
def vols():
    return walk(WORLD, CLOCK, PATHS)[1][::2]


def assert_same(found, books, choose_shares):
    expected, totals = books.run(choose_shares, COST), found.totals
    assert found.values == pytest.approx(expected["pnl"], abs=1e-9)
    for part in ("option", "hedge", "cost"):
        assert getattr(totals, part) == pytest.approx(expected[part].sum(), abs=1e-7)
    assert totals.option + totals.hedge + totals.financing - totals.cost == pytest.approx(found.values.sum())


def implied_shares(books, day):
    return -books.delta(day, lambda strike, vol: vol)


def test_implied_delta_on_paths_rebuilt_from_the_draws():
    draws, dt = Draws(1, 0, PATHS), MATURITY / CLOCK.steps
    returns = [
        (0.1 - 0.3**2 / 2) * dt + 0.3 * np.sqrt(dt) * draws.normals(step) for step in range(CLOCK.steps)
    ]
    spots = 100 * np.exp(np.cumsum([np.zeros(PATHS), *returns], axis=0))
    books = Books(spots[::2], LEGS, MATURITY, RATE, DIVIDENDS)
    found = outcome(options(rules.Implied()), Gbm(0.3))
    assert_same(found, books, lambda day, held: implied_shares(books, day))


def test_no_hedge(books):
    found = outcome(options(rules.Unhedged()))
    assert_same(found, books, lambda day, held: held)
    assert found.totals.trades == 0


def test_fixed_vol(books):
    assert_same(
        outcome(options(rules.FixedVol(0.4))), books, lambda day, held: -books.delta(day, lambda *_: 0.4)
    )


def test_the_worlds_vol(books, vols):
    found = outcome(options(rules.WorldVol(vol_shift=0.03)))
    assert_same(found, books, lambda day, held: -books.delta(day, lambda *_: vols[day] + 0.03))


def test_a_hedge_vol_under_the_floor_is_counted():
    assert outcome(options(rules.WorldVol(vol_shift=-0.3)), Gbm(0.2)).totals.floored == PATHS * STEPS


@pytest.mark.parametrize("window", [7, 40])
def test_trailing_vol(books, window):
    squares = np.vstack(
        [np.full((window, PATHS), 0.2**2 * books.dt), np.diff(np.log(books.spots), axis=0) ** 2]
    )

    def shares(day, held):
        return -books.delta(day, lambda *_: np.sqrt(squares[day : day + window].mean(axis=0) / books.dt))

    assert_same(outcome(options(rules.TrailingVol(0.2, window))), books, shares)


@pytest.mark.parametrize(
    ("rule", "lambda_", "q"),
    [
        (rules.SmileDelta(0.9, -0.3, 0.6, lambda_=0.4, q=0.8), 0.4, 0.8),
        (rules.StickyStrike(0.9, -0.3, 0.6), 1.0, 0.0),
        (rules.MinVariance(0.9, -0.3, 0.6, beta=1.6), 1.6, 0.0),
    ],
)
def test_smile_deltas(books, vols, rule, lambda_, q):
    def shares(day, held):
        a, x = 0.9 * vols[day], lambda strike: np.log(strike / books.forward(day))
        return -books.delta(
            day,
            lambda strike, vol: a - 0.3 * x(strike) + 0.6 * x(strike) ** 2 / (2 * a),
            lambda strike: (lambda_ - 1) * -0.3 - q * x(strike) * 0.6 / a,
        )

    assert_same(outcome(options(rule)), books, shares)


def test_move_trigger(books):
    last = books.spots[0].copy()

    def shares(day, held):
        moved = (np.abs(books.spots[day] / last - 1) >= 0.05) | (day == 0)
        last[moved] = books.spots[day][moved]
        return np.where(moved, implied_shares(books, day), held)

    found = outcome(options(rules.Implied(), triggers.OnMove(0.05)))
    assert_same(found, books, shares)
    assert 2 * PATHS < found.totals.trades < STEPS * PATHS / 2


def test_band_trigger(books):
    def shares(day, held):
        wanted = implied_shares(books, day)
        return np.where(np.abs(wanted - held) > 0.1, wanted, held)

    assert_same(outcome(options(rules.Implied(), triggers.OutsideBand(0.1))), books, shares)


def test_whalley_wilmott_band(books):
    def shares(day, held):
        discount, wanted = np.exp(-RATE * books.time_left(day)), implied_shares(books, day)
        band = np.cbrt(1.5 * discount * COST * books.spots[day] * books.gamma(day) ** 2 / 0.5)
        return np.clip(held, wanted - band, wanted + band)

    assert_same(outcome(options(rules.Implied(), triggers.WhalleyWilmott(COST, 0.5))), books, shares)


def test_long_and_short_add_up_to_the_costs(books):
    long, short = (outcome(options(rules.Implied(), side=side)).values for side in (1, -1))
    costs = books.run(lambda day, held: implied_shares(books, day), COST)["cost"]
    assert long + short == pytest.approx(-2 * costs, abs=1e-10)


@pytest.mark.parametrize("cap", [None, 0.26])
def test_swaps(books, cap):
    vol = np.minimum(
        np.sqrt((np.diff(np.log(books.spots), axis=0) ** 2).sum(axis=0) / MATURITY), cap or np.inf
    )
    weight = -3 * np.exp(-RATE * MATURITY)
    assert outcome(VolatilitySwap(0.2, -3.0, STEPS, cap)).values == pytest.approx(weight * (vol - 0.2))
    assert outcome(VarianceSwap(0.2, -3.0, STEPS, cap)).values == pytest.approx(
        weight * (vol**2 - 0.04) / 0.4
    )


def test_the_local_vol_delta_of_a_flat_surface_is_blacks():
    flat = rules.LocalVolDelta(surface_from_smile(0.25, 0.0, 0.0, MATURITY, 0.05))
    assert outcome(options(flat)).values == pytest.approx(
        outcome(options(rules.FixedVol(0.25))).values, abs=0.02
    )


def test_only_the_local_vol_delta_hedges_its_world_ever_better():
    surface = surface_from_smile(0.2, -0.7, 0.8, 0.25, 0.05)

    def noise(rule, steps):
        return prices(LocalVol(surface), clock(0.25, steps), [100.0], [0.2], 8000, rule=rule)[1][0]

    own = rules.LocalVolDelta(surface)
    assert noise(own, 252) / noise(own, 63) == pytest.approx(0.5, abs=0.06)
    assert noise(rules.Implied(), 252) / noise(rules.Implied(), 63) > 0.8


def test_a_broken_path_is_never_averaged_away():
    # With such a step the variance has no exponential moment, so there is no martingale correction.
    world = Heston(1.0, kappa=5.0, theta=1.0, vol_of_vol=5.0, rho=1.0)
    position = VolatilitySwap(0.2, 1.0, 1, cap=0.5)
    with pytest.raises(BrokenPathError, match="the spot is not a finite number on path 0"):
        summarise(Simulation(clock(30.0, 1), world, (position,), 100, 1))


def test_a_broken_pnl_names_its_position():
    positions = (options(rules.Implied()), options(rules.FixedVol(np.nan), triggers.OutsideBand(0.1)))
    with pytest.raises(BrokenPathError, match="the P&L") as caught:
        summarise(Simulation(CLOCK, WORLD, positions, 100, 1))
    assert caught.value.position == 1
