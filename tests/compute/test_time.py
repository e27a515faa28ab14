import datetime as dt

import numpy as np
import pytest

from compute.time import CalendarTime, VarianceClock, VarianceTime
from pipeline.conventions.markets import market_for
from pipeline.settings import Settings


def trading_days_between(start, end, closed_day=0.1, hours=(None, None)):
    market = market_for("SPX", Settings(clock={"closed_day": closed_day, "overnight": 0.25}))
    first, last = (
        market.instant(dt.date.fromisoformat(day), hour)
        for day, hour in zip((start, end), hours, strict=True)
    )
    passed = market.clock(first).variance_time(CalendarTime.between(first, last))
    return passed.years / market.day_weights.trading_day.years


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        ("2024-03-04", "2024-03-08", 4.0),
        ("2024-03-08", "2024-03-11", 1.2),  # a weekend, in which the clocks change
        ("2024-03-28", "2024-04-01", 1.3),  # Good Friday
        ("2024-07-02", "2024-07-03", 1.0),  # an early close
        ("2023-12-29", "2024-12-31", 252 + 11.6),
    ],
)
def test_a_trading_day_weighs_one_and_a_closed_day_its_share(start, end, days):
    assert trading_days_between(start, end) == pytest.approx(days)


def test_the_night_and_the_session_share_a_day():
    assert trading_days_between("2024-03-04", "2024-03-05", hours=(None, 9.5)) == pytest.approx(0.25)
    assert trading_days_between("2024-03-05", "2024-03-05", hours=(12.75, None)) == pytest.approx(0.375)


def test_the_clock_can_be_read_backwards_even_if_closed_days_weigh_nothing():
    market = market_for("SPX", Settings(clock={"closed_day": 0}))
    clock, years = market.clock(market.instant(dt.date(2024, 3, 8))), np.linspace(0, 6, 5000)
    assert clock.to_calendar_years(clock.to_variance_years(years)) == pytest.approx(years)
    assert clock.variance_time(CalendarTime(6.0)).years == pytest.approx(6.0, rel=0.005)


def test_a_vol_changes_clocks_through_its_total_variance():
    market = market_for("SPX", Settings(clock={"closed_day": 0}))
    clock, monday_to_friday = market.clock(market.instant(dt.date(2024, 3, 4))), CalendarTime(4 / 365)
    assert clock.as_implied(0.2, monday_to_friday) == pytest.approx(0.2 * np.sqrt(365 / 252))
    assert clock.matched_at(monday_to_friday).as_implied(0.2, monday_to_friday) == pytest.approx(0.2)
    assert VarianceClock.even().as_implied(0.2, monday_to_friday) == pytest.approx(0.2)


def test_the_two_times_do_not_mix():
    assert CalendarTime(1.0) != VarianceTime(1.0)
    with pytest.raises(TypeError, match="VarianceTime cannot be taken from a CalendarTime"):
        CalendarTime(1.0) - VarianceTime(0.5)
