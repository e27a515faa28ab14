import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from compute.synthetic.economies import BATES, BLACK
from compute.time import CalendarTime
from pipeline.ingest import ingest
from pipeline.synthetic import SYNTHETIC, SyntheticMarket
from pipeline.tables.inputs import INDEX, QUOTES, RATES, VOL_GRID


def test_the_files_ingest_as_the_rows(tmp_path, context):
    market = SyntheticMarket(BATES, days=3, weeklies=2)
    ingest(context, market.write(tmp_path / "files", QUOTES, VOL_GRID, INDEX, RATES))
    for table in (QUOTES, VOL_GRID, INDEX, RATES):
        stored = context.store.history.read(table, "USD" if table == RATES else SYNTHETIC)
        expected = table.in_key_order(market.rows(table))
        for name in set(table.schema.names) - {"source", "american"}:
            values = expected[name].to_pylist()
            assert stored[name].to_pylist() == (
                pytest.approx(values) if isinstance(values[0], float) else values
            )


def test_a_flat_market_prices_the_variance_time_and_events_to_each_expiry():
    market = SyntheticMarket(BLACK, days=600, weeklies=1, event_every=63)
    for day in (0, 20, 599):
        date = market.dates[day]
        clock = market.market.clock(market.market.instant(date))
        for expiry, maturity in market.expiries(day).items():
            events = sum(date < event <= expiry for event in market.event_dates)
            expected = clock.variance_time(CalendarTime(maturity)).total_variance(0.2) + events * 0.05**2
            assert market.surface(day).surface.deviation(maturity) ** 2 == pytest.approx(expected)
    moves = np.diff(np.log(market.course.spot))[np.isin(market.dates[1:], market.event_dates)]
    assert np.sqrt(np.mean(moves**2)) > 0.025


def test_a_holiday_moves_an_expiry_and_later_days_change_no_earlier_one():
    market = SyntheticMarket(BATES, days=5, start=dt.date(2019, 4, 12), monthlies=1, weeklies=2)
    assert list(market.expiries(0)) == [dt.date(2019, 4, 18), dt.date(2019, 4, 26)]
    rows = market.rows(QUOTES)
    assert replace(market, days=7).rows(QUOTES).slice(0, rows.num_rows).equals(rows)
