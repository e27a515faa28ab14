import datetime as dt

import pytest

from pipeline.conventions.business_day import business_day
from pipeline.conventions.markets import market_for
from pipeline.settings import Settings


@pytest.mark.parametrize(
    ("underlying", "scheduled", "date", "due_if_published", "due_if_not"),
    [
        ("SPX", "2019-05-22T22:00-04:00", "2019-05-22", True, True),
        ("SPX", "2019-05-23T02:00+00:00", "2019-05-22", True, True),  # the same instant in UTC
        ("SPX", "2019-05-25T02:00-04:00", "2019-05-24", True, True),  # Friday night, past midnight
        ("SPX", "2019-05-27T22:00-04:00", "2019-05-24", False, False),  # Memorial Day
        ("SPX", "2019-05-28T06:00-04:00", "2019-05-24", False, True),  # the morning after it
        ("SPX", "2019-07-03T14:00-04:00", "2019-07-03", True, True),  # an early close
        ("DAX", "2019-05-01T22:00+02:00", "2019-04-30", False, False),  # Labour Day, when New York trades
    ],
)
def test_the_business_date_is_the_last_close(underlying, scheduled, date, due_if_published, due_if_not):
    day = business_day(market_for(underlying, Settings()), dt.datetime.fromisoformat(scheduled))
    assert day.date == dt.date.fromisoformat(date)
    assert day.is_due(published=day.date) == due_if_published
    assert day.is_due(published=None) == due_if_not
