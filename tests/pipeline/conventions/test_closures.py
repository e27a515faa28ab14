import datetime as dt

import pytest

from pipeline.conventions.markets import Market


@pytest.mark.parametrize(
    ("year", "sessions"),
    [(1968, 226), (2001, 248), (2012, 250), (2018, 251)],
    ids=["the paperwork crisis", "11 September", "hurricane Sandy", "a day of mourning"],
)
def test_years_in_which_the_exchange_closed_unusually(year, sessions):
    assert len(Market("SPX").trading_days(dt.date(year, 1, 1), dt.date(year, 12, 31))) == sessions
