from pipeline.conventions.markets import market_for
from pipeline.settings import Settings
from pipeline.studies.backtest.rolls import Period, roll_periods
from pipeline.studies.backtest.spec import Roll
from tests.pipeline.studies.backtest.markets import SPX, day

DAYS = SPX.trading_days(day("2013-12-02"), day("2014-08-01")).tolist()


def test_holidays_move_entries_later_and_expiries_earlier():
    periods = roll_periods(SPX, Roll(cycle="jan_apr_jul_oct"), DAYS, start=None)
    assert [(period.entry, period.expiry) for period in periods] == [
        (day("2014-01-21"), day("2014-04-17")),  # after Martin Luther King Day, and before Good Friday
        (day("2014-04-21"), day("2014-07-18")),
        (day("2014-07-21"), day("2014-10-17")),
    ]


def test_no_trade_is_due_before_the_start():
    first = roll_periods(SPX, Roll(cycle="weekly"), DAYS, start=day("2014-06-25"))[0]
    assert first == Period(day("2014-06-30"), day("2014-06-30"), day("2014-07-03"))


def test_a_trade_is_never_entered_on_its_expiry():
    periods = roll_periods(SPX, Roll(cycle="weekly"), [day("2014-06-02"), day("2014-06-13")], start=None)
    assert [period.entry for period in periods] == [day("2014-06-02"), None]


def test_rolling_on_the_expiry_day_leaves_no_day_unheld():
    periods = roll_periods(SPX, Roll(cycle="weekly", entry="expiry"), DAYS, start=None)
    assert len(periods) == 36
    assert [period.entry for period in periods[1:]] == [period.expiry for period in periods[:-1]]


def test_indian_indices_expire_on_thursdays_and_then_on_tuesdays():
    nifty = market_for("NIFTY", Settings())
    days = nifty.trading_days(day("2025-08-01"), day("2025-10-01")).tolist()
    weekly, monthly = (
        [p.expiry for p in roll_periods(nifty, Roll(cycle=c), days, None)] for c in ("weekly", "monthly")
    )
    assert weekly[2:6] == [day("2025-08-21"), day("2025-08-28"), day("2025-09-02"), day("2025-09-09")]
    assert monthly == [day("2025-08-28"), day("2025-09-30"), day("2025-10-28")]
