"""Which trading day an event moved, when the calendar does not say."""

import datetime as dt
from types import SimpleNamespace

import pyarrow as pa
import pytest

from pipeline.conventions.markets import Market
from pipeline.market.events import event_days
from pipeline.market.schedule import MarketSchedule, Scheduled

TUESDAY, WEDNESDAY, FRIDAY = (dt.date(2024, 4, day) for day in (23, 24, 26))
EXCESS = 0.0036
STEP = {
    "date": TUESDAY,
    "inferred": True,
    "earliest_date": WEDNESDAY,
    "latest_date": FRIDAY,
    "excess_variance": EXCESS,
    "expiry_maturity": 3 / 365,
}


def days(fall, *declared):
    """Tuesday's options price a step before Friday, and Wednesday's propose none."""

    def surface_on(day):
        return SimpleNamespace(deviation=lambda _: (0.0044 - fall * (day > TUESDAY)) ** 0.5)

    found = event_days(Market("ACME"), MarketSchedule(declared), pa.Table.from_pylist([STEP]), surface_on)
    return [(each.session, each.name) for each in found]


def test_an_inferred_event_has_passed_only_if_its_variance_has_gone():
    assert days(EXCESS) == [(WEDNESDAY, "inferred")]
    assert days(0.1 * EXCESS) == []


@pytest.mark.parametrize(("fall", "moved"), [(EXCESS, WEDNESDAY), (0.0, TUESDAY)])
def test_an_event_with_no_time_came_after_the_close_if_it_was_still_priced(fall, moved):
    assert days(fall, Scheduled(TUESDAY, TUESDAY, "earnings", overnight=False)) == [(moved, "earnings")]
