from pipeline.studies.backtest.rolls import Period, roll_periods
from tests.pipeline.studies.backtest.markets import SPX, day

DAYS = SPX.trading_days(day("2013-12-02"), day("2014-08-01")).tolist()


def test_holidays_move_entries_later_and_expiries_earlier():
    periods = roll_periods(SPX, "jan_apr_jul_oct", DAYS, start=None)
    assert [(period.entry, period.expiry) for period in periods] == [
        (day("2014-01-21"), day("2014-04-17")),  # after Martin Luther King Day, and before Good Friday
        (day("2014-04-21"), day("2014-07-18")),
        (day("2014-07-21"), day("2014-10-17")),
    ]


def test_no_trade_is_due_before_the_start():
    first = roll_periods(SPX, "weekly", DAYS, start=day("2014-06-25"))[0]
    assert first == Period(day("2014-06-30"), day("2014-06-30"), day("2014-07-03"))


def test_a_trade_is_never_entered_on_its_expiry():
    periods = roll_periods(SPX, "weekly", [day("2014-06-02"), day("2014-06-13")], start=None)
    assert [period.entry for period in periods] == [day("2014-06-02"), None]
