import datetime as dt

import pytest

from pipeline.market.rates import MAX_AGE_DAYS, load_rates
from pipeline.tables.inputs import RATES

MONDAY, TUESDAY = dt.date(2021, 3, 15), dt.date(2021, 3, 16)


def test_the_curve_in_force_is_the_latest_that_is_not_stale(context):
    rows = {"date": [MONDAY, MONDAY, TUESDAY], "maturity": [0.5, 1.5, 1.0], "rate": [0.01, 0.03, 0.05]}
    context.store.history.replace_all(RATES, "USD", RATES.build(rows | {"source": "test"}))
    rates = load_rates(context.store, "USD")
    assert [rates.curve(MONDAY).rate(years) for years in (0.1, 1.0, 9.0)] == pytest.approx([0.01, 0.02, 0.03])
    assert rates.curve(TUESDAY + dt.timedelta(MAX_AGE_DAYS)).date == TUESDAY
    assert rates.curve(TUESDAY + dt.timedelta(MAX_AGE_DAYS + 1)) is None
    assert rates.curve(MONDAY - dt.timedelta(1)) is None
    assert load_rates(context.store, "EUR").curve(MONDAY) is None


def test_an_overnight_rate_on_a_bond_holiday_does_not_replace_the_curve(context):
    rows = {
        "date": [MONDAY, MONDAY, MONDAY, TUESDAY, TUESDAY],
        "maturity": [1 / 365, 91 / 365, 1.0, 1 / 365, 90 / 365],
        "rate": [0.048, 0.046, 0.041, 0.049, 0.045],
    }
    context.store.history.replace_all(RATES, "USD", RATES.build(rows | {"source": "test"}))
    assert list(load_rates(context.store, "USD").curve(TUESDAY).rates) == [0.049, 0.045, 0.041]
