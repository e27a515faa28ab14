import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest

from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import canonical_name
from pipeline.errors import InputError
from pipeline.settings import Settings


def market(name="SPX", **markets):
    return market_for(name, Settings(markets=markets))


@pytest.mark.parametrize(
    ("name", "root", "expiry", "instant"),
    [
        ("SPX", "SPX", "2019-05-17", "2019-05-17T09:30-04:00"),
        ("SPX", "SPXW", "2019-05-17", "2019-05-17T16:00-04:00"),
        ("SPX", "SPX", "2019-05-24", "2019-05-24T16:00-04:00"),  # a weekly from a file with no roots
        ("SPX", "SXB", "2004-01-17", "2004-01-16T09:30-05:00"),  # a Saturday
        ("SPX", "SPX", "2014-04-19", "2014-04-17T09:30-04:00"),  # the Saturday after Good Friday
        ("SPX", "SPXW", "2019-11-29", "2019-11-29T13:00-05:00"),  # a half day
        ("SX5E", "OESX", "2024-06-21", "2024-06-21T12:00+02:00"),
        ("DAX", "ODAX", "2024-12-20", "2024-12-20T13:00+01:00"),
        ("FTSE", "FTSE", "2024-12-20", "2024-12-20T10:15+00:00"),
        ("NIFTY", "NIFTY", "2031-06-24", "2031-06-24T15:30+05:30"),  # beyond the published holidays
    ],
)
def test_settlement(name, root, expiry, instant):
    assert market(name).settlement(root, dt.date.fromisoformat(expiry)) == dt.datetime.fromisoformat(instant)


def test_maturity_counts_real_hours_across_a_clock_change():
    friday, monday = dt.date(2021, 3, 12), dt.date(2021, 3, 15)
    assert market().maturity(friday, None, "SPXW", monday) == pytest.approx(71 / 24 / 365)
    assert market().maturity(friday, np.nan, "SPXW", friday) == 0
    assert market().maturity(friday, 15.75, "SPXW", friday) == pytest.approx(0.25 / 24 / 365)


def test_trading_days_are_those_of_the_published_index_since_1927(market_data):
    days = pd.read_csv(market_data / "index" / "GSPC.csv").date.to_numpy("M8[D]")
    assert np.array_equal(market().trading_days(days[0].item(), days[-1].item()), days)


def test_a_weekend_budget_session_is_a_trading_day():
    assert market("NIFTY").is_trading_day(dt.date(2025, 2, 1))


def test_settings_define_an_unknown_underlying():
    assert market("N225").assumed
    tokyo = market("n225", N225={"calendar": "xtks", "settlement_time": "09:00", "holidays": ["2024-03-07"]})
    assert not tokyo.assumed
    assert tokyo.settlement("N225", dt.date(2024, 3, 8)).isoformat() == "2024-03-08T09:00:00+09:00"
    assert tokyo.trading_days(dt.date(2024, 3, 6), dt.date(2024, 3, 10)).size == 2
    assert pickle.loads(pickle.dumps(tokyo)) == tokyo


def test_an_unknown_calendar_is_named():
    with pytest.raises(InputError, match="no calendar 'MOON'"):
        market("X", X={"calendar": "moon"}).is_trading_day(dt.date(2024, 3, 8))


@pytest.mark.parametrize(
    "alias", ["^SPX", "spxw", "^Gspc", "_SPX", "$SPX.X", "SPX Index", "S&P 500 INDEX", "SPX."]
)
def test_aliases(alias):
    assert canonical_name(alias) == "SPX"
