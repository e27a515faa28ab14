"""A stock with a diffusive vol of 25% and a results day of 6%, on a clock of 252 equal days."""

from dataclasses import replace

import numpy as np
import pytest

from compute.breakeven.history import estimate
from compute.breakeven.moves import DailyMoves
from compute.breakeven.smile import Smile
from compute.dividends import Dividends
from compute.events.implied import (
    NO_EXCESS,
    NO_ORDINARY_PERIOD,
    SHARED_PERIOD,
    expected_absolute_move,
    implied_events,
    ordinary_vols,
    weighted,
)
from compute.events.term import Periods
from compute.events.verdict import judge_events
from compute.pricing import black
from compute.pricing.implied import implied_vol
from compute.synthetic.economies import FAIR, HESTON
from compute.time import DAY, VarianceClock
from pipeline.synthetic import SyntheticMarket

EVEN = VarianceClock.even()
V = 0.25**2 * DAY
E = 0.06**2 - V


def read(days, vols, event_days=(0.5,), infer=False, **terms):
    maturities = DAY * np.array(days, float)
    periods = Periods.between(maturities, np.square(vols) * maturities, 0 * maturities, EVEN, **terms)
    return implied_events(periods, EVEN, DAY * np.array(event_days), infer)


def vol_at(days, holds_event=True):
    return np.sqrt((days * V + E * holds_event) / (days * DAY))


def test_two_expiries_give_back_the_move_and_the_vol_without_it():
    vols = vol_at(np.array([1, 5, 10, 21, 30, 63]))
    assert pytest.approx(0.00335198, abs=5e-9) == E
    np.testing.assert_allclose(100 * vols, [95.247, 48.108, 38.337, 32.051, 30.109, 27.551], atol=5e-4)
    (event,) = read([10, 30], [0.38337, 0.30109])
    assert (event.diffusive_vol, event.move()) == pytest.approx((0.25, 0.06), abs=1e-5)
    assert expected_absolute_move(0.06) == pytest.approx(0.047931, abs=5e-7)
    assert 2 * black.price(1.0, 1.0, 1.0, event.move(), 1.0) == pytest.approx(0.047866, abs=5e-6)


def test_an_expiry_before_the_event_gives_the_ordinary_day_as_in_bennett():
    (event,) = read([5, 10], [0.30, 0.40], [7])
    assert event.move() == pytest.approx(0.055990, abs=5e-7)
    assert expected_absolute_move(event.move()) == pytest.approx(0.044721, abs=5e-7)


def test_half_a_point_on_the_far_expiry_moves_both_figures_within_the_range():
    (event,) = read([10, 30], [0.38337, 0.30609])
    assert (event.diffusive_vol, event.move()) == pytest.approx((0.2589, 0.0586), abs=5e-5)
    assert event.move(-2) < 0.06 < event.move(2)


@pytest.mark.parametrize(("days", "expected"), [(1, 0.0752), (10, 0.0658)])
def test_a_sure_move_reads_as_a_larger_normal_one(days, expected):
    price = black.price(np.array([1.06, 0.94]), 1.0, max(days - 1, 1e-9) * DAY, 0.25, 1.0).mean()
    vol = float(implied_vol(price, 1.0, 1.0, days * DAY, 1.0).vol)
    later = np.sqrt((vol**2 * days * DAY + 20 * V) / ((days + 20) * DAY))
    assert read([days, days + 20], [vol, later])[0].move() == pytest.approx(expected, abs=5e-5)


def test_a_tenor_between_expiries_holds_the_whole_event_only_on_the_events_clock():
    days, vols = np.array([10, 30]), [0.25, vol_at(30)]
    variances = np.square(vols) * days * DAY
    plain = np.interp(21, days, variances)
    assert np.sqrt(np.array([plain, plain - E]) / (21 * DAY)) == pytest.approx([0.29090, 0.21071], abs=5e-6)
    for event_day, expected in ((15, vol_at(21)), (25, 0.25)):
        years = weighted(EVEN, read(days, vols, [event_day])).to_variance_years
        assert np.interp(years(21 * DAY), years(days * DAY), variances) == pytest.approx(
            expected**2 * 21 * DAY
        )


def test_a_fair_event_fools_a_trailing_window_until_it_is_set_apart():
    event, days = 42, np.arange(64)  # the move into day 42 is the event's
    vols = vol_at(21, (days < event) & (days >= event - 21))
    spot = np.cumprod(1 + (-1.0) ** days * np.sqrt(V + E * (days == event)))

    def moves(vols, counted):
        return DailyMoves.between(days.astype("datetime64[D]"), spot, Smile(vols, -0.3, 0.1), counted)

    whole = moves(vols, days[1:] > 0)
    found = estimate(whole, 21)
    ends = np.array([-1, 0, 10, 20]) + event - 21
    np.testing.assert_allclose(100 * found.implied.atm_vol[ends], [31.750, 32.051, 28.908, 25.380], atol=5e-4)
    np.testing.assert_allclose(100 * found.break_even.atm_vol[ends], [25, 32.051, 32.051, 32.051], atol=5e-4)
    found = estimate(whole, 63)
    assert (found.implied.atm_vol[0], found.break_even.atm_vol[0]) == pytest.approx((0.27551,) * 2, abs=5e-6)
    assert found.pooled.sigma_4[0] == pytest.approx(0.512, abs=5e-4)
    found = estimate(moves(np.full(64, 0.25), days[1:] != event), 21)
    np.testing.assert_allclose([found.implied.atm_vol, found.break_even.atm_vol], 0.25)


@pytest.mark.parametrize(
    ("days", "vols", "event_days", "reason"),
    [
        ([10], [0.38], [5], NO_ORDINARY_PERIOD),
        ([10, 30], [0.38, 0.2], [5], NO_ORDINARY_PERIOD),
        ([10, 30], [0.24, 0.25], [5], NO_EXCESS),
        ([10, 30], [0.38, 0.30], [3, 7], SHARED_PERIOD),
    ],
)
def test_a_move_that_cannot_be_read_is_null_with_a_reason(days, vols, event_days, reason):
    events = read(days, vols, event_days)
    assert [each.reason for each in events] == [reason] * len(event_days)
    assert np.isnan([(each.move(), each.diffusive_vol) for each in events]).all()


def test_the_step_at_an_ex_date_is_no_event():
    days, vols = [125.99, 126.01, 252], [0.2, 0.20835, 0.20422]
    (naive,) = read(days, vols, [126])
    assert np.sqrt(naive.excess) == pytest.approx(0.0413, abs=1e-4)
    paid = Dividends.of_cash({0.5: 4.0}, lambda _: 100.0)
    assert read(days, vols, [126], dividends=paid)[0].excess < 0.003**2


def proposals(market):
    """On each day, from exact prices."""
    course = market.course
    for day, date in enumerate(market.dates):
        maturities = np.array(list(market.expiries(day).values()))
        vols = course.implied_vols(np.full(len(maturities), day), maturities, np.zeros((len(maturities), 1)))
        clock = market.market.clock(market.market.instant(date))
        periods = Periods.between(maturities, vols[:, 0] ** 2 * maturities, 0 * maturities, clock)
        yield implied_events(periods, clock, np.empty(0), infer=True)


@pytest.mark.parametrize("name", FAIR)
def test_a_market_with_no_events_proposes_none(name):
    assert not any(proposals(SyntheticMarket(FAIR[name], days=60, weeklies=2)))


def test_events_are_proposed_under_stochastic_vol():
    market = SyntheticMarket(HESTON, days=31, weeklies=2, event_every=63, event_move=0.06)
    first = [events[0] for events in proposals(market)]
    assert np.abs(np.median([np.sqrt(each.excess) for each in first]) - 0.06) < 0.002
    assert all(
        each.after < market.course.timetable.events[0] - now < each.before
        for each, now in zip(first, market.course.timetable.closes, strict=True)
    )


def test_the_ordinary_smile_is_that_of_the_same_market_without_the_event():
    plain = SyntheticMarket(HESTON, days=1)
    eventful, x = replace(plain, event_every=10, event_move=0.04), np.log([0.95, 1.0, 1.05])
    excess = 2 * 0.04**2  # two fall within the month
    stripped = ordinary_vols(eventful.surface(0).surface, 1 / 12, excess, x)
    true = plain.surface(0).surface.implied_vol(1 / 12, x)
    np.testing.assert_allclose(stripped, true, atol=0.004)
    assert stripped[2] - stripped[0] == pytest.approx(true[2] - true[0], rel=0.1)


def verdicts(draw, events, scale=1.0):
    random = np.random.default_rng(0)
    implied = random.uniform(0.04, 0.08, events)
    found = [judge_events(implied, scale * implied * draw(random, events), 0.95).verdict for _ in range(1000)]
    return {name: found.count(name) / len(found) for name in ("rich", "cheap")}


@pytest.mark.parametrize("events", [4, 12, 40])
def test_fair_events_are_seldom_judged_even_if_their_size_is_sure(events):
    assert sum(verdicts(lambda random, size: random.standard_normal(size), events).values()) < 0.06
    assert sum(verdicts(lambda _, size: np.full(size, np.sqrt(2 / np.pi)), events).values()) == 0


def test_mispriced_events_are_found_and_too_few_are_not_judged():
    def normal(random, size):
        return random.standard_normal(size)

    assert verdicts(normal, 12, 0.5)["rich"] > 0.7
    assert verdicts(normal, 12, 2.0)["cheap"] > 0.8
    assert judge_events(np.full(2, 0.06), np.zeros(2), 0.95).verdict is None
