"""The kernel against a plain ledger on the same draws, path by path."""

import numpy as np
import pytest

from compute.breakeven.smile import Smile
from compute.hedging import rules, triggers
from compute.hedging.costs import Costs
from compute.hedging.hedger import Hedge
from compute.instruments.option import Option
from compute.instruments.position import Leg, Position, Share
from compute.instruments.swaps import VarianceSwap, VolatilitySwap
from compute.pricing import black
from compute.simulation.engine import BrokenPathError, Simulation, run_block, summarise
from compute.simulation.hedged import HedgedPosition
from compute.simulation.marking import Marking
from compute.simulation.worlds import Gbm, Heston, LocalVol, Sabr
from compute.surface.ssvi import surface_from_smile
from compute.time import CalendarTime
from compute.vector.draws import Draws
from tests.compute.simulation.blocks import clock, prices, swap, walk
from tests.compute.simulation.reference_ledger import Books

MATURITY, STEPS, PATHS = 0.5, 30, 501
RATE, DIVIDENDS, COST = 0.05, 0.02, 0.001
CLOCK = clock(MATURITY, 2 * STEPS, RATE, DIVIDENDS, drift=0.1)
WORLD = Sabr(0.25, vol_of_vol=0.4, rho=-0.5)
LEGS = [(-1.0, 90.0, 2.0, 0.26), (1.0, 100.0, -1.0, 0.22), (-1.0, 100.0, -0.5, 0.22), (1.0, 115.0, 0.7, 0.19)]


def outcome(position, world=WORLD, surface=None):
    marking = Marking(Smile(0.2, -0.3, 0.6), atm_ratio=0.9, surface=surface)
    return run_block(Simulation(CLOCK, world, (position,), PATHS, 1, marking=marking), 0, PATHS)[0]


def options(rule, trigger=None, side=1):
    legs = tuple(
        Leg(Option(sign, strike, CLOCK.maturity), side * quantity, vol)
        for sign, strike, quantity, vol in LEGS
    )
    return HedgedPosition(Position(legs), Hedge(rule, trigger or triggers.OnClock(), Costs(COST)), STEPS)


@pytest.fixture(scope="module")
def books():
    spots = 100 * np.exp(walk(WORLD, CLOCK, PATHS)[0] + (RATE - DIVIDENDS) * CLOCK.elapsed[:, None])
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
    found = outcome(options(rules.EntryVol()), Gbm(0.3))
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

    assert_same(outcome(options(rules.RealisedVol(window))), books, shares)


@pytest.mark.parametrize(
    ("rule", "lambda_", "q"),
    [
        (rules.SmileDelta(lambda_=0.4, q=0.8), 0.4, 0.8),
        (rules.StickyStrike(), 1.0, 0.0),
        (rules.MinVariance(beta=1.6), 1.6, 0.0),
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

    found = outcome(options(rules.EntryVol(), triggers.OnMove(0.05)))
    assert_same(found, books, shares)
    assert 2 * PATHS < found.totals.trades < STEPS * PATHS / 2


def test_band_trigger(books):
    def shares(day, held):
        wanted = implied_shares(books, day)
        return np.where(np.abs(wanted - held) > 0.1, wanted, held)

    assert_same(outcome(options(rules.EntryVol(), triggers.OutsideBand(0.1))), books, shares)


def test_whalley_wilmott_band(books):
    def shares(day, held):
        discount, wanted = np.exp(-RATE * books.time_left(day)), implied_shares(books, day)
        band = np.cbrt(1.5 * discount * COST * books.spots[day] * books.gamma(day) ** 2 / 0.5)
        return np.clip(held, wanted - band, wanted + band)

    assert_same(outcome(options(rules.EntryVol(), triggers.WhalleyWilmott(COST, 0.5))), books, shares)


def test_long_and_short_add_up_to_the_costs(books):
    long, short = (outcome(options(rules.EntryVol(), side=side)).values for side in (1, -1))
    costs = books.run(lambda day, held: implied_shares(books, day), COST)["cost"]
    assert long + short == pytest.approx(-2 * costs, abs=1e-10)


@pytest.mark.parametrize("cap", [None, 0.26])
def test_swaps(books, cap):
    vol = np.minimum(
        np.sqrt((np.diff(np.log(books.spots), axis=0) ** 2).sum(axis=0) / MATURITY), cap or np.inf
    )
    weight = -3 * np.exp(-RATE * MATURITY)
    assert outcome(swap(VolatilitySwap, CLOCK, 0.2, -3.0, STEPS, cap)).values == pytest.approx(
        weight * (vol - 0.2)
    )
    assert outcome(swap(VarianceSwap, CLOCK, 0.2, -3.0, STEPS, cap)).values == pytest.approx(
        weight * (vol**2 - 0.04) / 0.4
    )


def test_the_local_vol_delta_of_a_flat_surface_is_blacks():
    flat = surface_from_smile(0.25, 0.0, 0.0, MATURITY, 0.05)
    assert outcome(options(rules.LocalVolDelta()), surface=flat).values == pytest.approx(
        outcome(options(rules.FixedVol(0.25))).values, abs=0.02
    )


def test_only_the_local_vol_delta_hedges_its_world_ever_better():
    surface = surface_from_smile(0.2, -0.7, 0.8, 0.25, 0.05)
    marking = Marking(Smile(0.2, -0.7, 0.8), surface=surface)

    def noise(rule, steps):
        return prices(
            LocalVol(surface), clock(0.25, steps), [100.0], [0.2], 8000, rule=rule, marking=marking
        )[1][0]

    own = rules.LocalVolDelta()
    assert noise(own, 252) / noise(own, 63) == pytest.approx(0.5, abs=0.06)
    assert noise(rules.EntryVol(), 252) / noise(rules.EntryVol(), 63) > 0.8


def test_a_broken_path_is_never_averaged_away():
    # With such a step the variance has no exponential moment, so there is no martingale correction.
    world = Heston(1.0, kappa=5.0, theta=1.0, vol_of_vol=5.0, rho=1.0)
    position = swap(VolatilitySwap, clock(30.0, 1), 0.2, 1.0, 1, cap=0.5)
    with pytest.raises(BrokenPathError, match="the spot is not a finite number on path 0"):
        summarise(Simulation(clock(30.0, 1), world, (position,), 100, 1))


def test_a_broken_pnl_names_its_position():
    positions = (options(rules.EntryVol()), options(rules.FixedVol(np.nan), triggers.OutsideBand(0.1)))
    with pytest.raises(BrokenPathError, match="the P&L") as caught:
        summarise(Simulation(CLOCK, WORLD, positions, 100, 1))
    assert caught.value.position == 1


@pytest.mark.parametrize("rule", [rules.EntryVol(), rules.LocalVolDelta()])
def test_legs_of_two_expiries_earn_what_each_earns_alone(rule):
    flat = Marking(Smile(0.25, 0.0, 0.0), surface=surface_from_smile(0.25, 0.0, 0.0, MATURITY, 0.05))

    def pnl(timeline, *legs):
        held = HedgedPosition(Position(legs), Hedge(rule), timeline.steps)
        return run_block(Simulation(timeline, Gbm(0.3), (held,), PATHS, 1, marking=flat), 0, PATHS)[0].values

    long, short = clock(0.5, 36, RATE, DIVIDENDS), clock(0.125, 9, RATE, DIVIDENDS)
    near, far = (
        Leg(Option(-1.0, 98.0, short.maturity), -2.0, 0.25),
        Leg(Option(1.0, 103.0, long.maturity), 1.0, 0.25),
    )
    together = pnl(long.through([short.maturity], 36), near, far)
    assert together.std() > 0.5
    assert together == pytest.approx(
        pnl(short, near) + pnl(long, far), abs=1e-9 if rule == rules.EntryVol() else 0.05
    )


def test_an_expiry_between_two_steps_gets_a_date_of_its_own():
    near = CalendarTime(0.11)
    timeline = clock(0.5, 10, RATE, DIVIDENDS).through([near], 5)
    legs = Leg(Option(1.0, 100.0, near), 1.0, 0.2), Leg(Option(1.0, 100.0, timeline.maturity), 0.0, 0.2)
    held = HedgedPosition(Position(legs), Hedge(rules.FixedVol(0.3)), 5)
    moments = summarise(Simulation(timeline, Gbm(0.3), (held,), 100_000, 1)).moments
    high, low = np.exp(-RATE * 0.11) * black.price(
        timeline.forward(near), 100.0, 0.11, np.array([0.3, 0.2]), 1.0
    )
    assert moments.mean[0] == pytest.approx(high - low, abs=4 * np.sqrt(moments.covariance[0, 0] / 100_000))


def test_a_hedged_share_earns_nothing_and_an_unhedged_one_its_total_return(books):
    def pnl(rule):
        legs = Leg(Share(), 2.0), Leg(Option(1.0, 100.0, CLOCK.maturity), 0.0, 0.2)
        return outcome(HedgedPosition(Position(legs), Hedge(rule), STEPS)).values

    discounted = books.spots * np.exp(-RATE * books.dt * np.arange(STEPS + 1))[:, None]
    dividends = discounted[1:].sum(axis=0) * np.expm1(DIVIDENDS * books.dt)
    assert pnl(rules.Unhedged()) == pytest.approx(2 * (discounted[-1] + dividends - 100))
    assert pnl(rules.EntryVol()) == pytest.approx(0, abs=1e-10)
