"""Verdicts and their track record, on nights whose P&L is given."""

import numpy as np
import pytest
from scipy import stats

from pipeline.report.vocabulary import JUDGED
from pipeline.settings import Settings
from pipeline.studies.break_even.traded.evidence import TradedEvidence
from pipeline.studies.break_even.traded.judgement import judge
from pipeline.studies.break_even.traded.track_record import track_record
from pipeline.studies.break_even.windows import Window
from tests.compute.breakeven.days import moves_with
from tests.compute.traded.test_interval import days_of

NIGHTS, LENGTH, VEGA, COST = 61, 21, 200.0, 0.25
# The holder loses steadily. From the first verdict on, the losses have no skewness and no autocorrelation.
PNL = -5 + np.resize([1.0, 2.0, -1.0, -2.0], NIGHTS)
WINDOW = Window("1M", LENGTH, moves_with(np.zeros(NIGHTS), 0.0))


def judged(pnl):
    nights = days_of(pnl, carry=-1.0, leg_vega=VEGA, cost=COST, spread_cost=0.0, forward_return=0.0)
    evidence = TradedEvidence(JUDGED[0], nights, None)
    return judge(evidence, WINDOW, {"implied_vol": np.full(NIGHTS, 0.2)}, Settings().break_even)


def test_a_window_counts_the_days_and_costs_of_the_nights_that_were_traded():
    columns = judged(np.where(np.arange(NIGHTS) == 50, np.nan, PNL)).columns
    assert columns["traded_vol_days"][[49, 50]].tolist() == [LENGTH, LENGTH - 1]
    assert columns["traded_vol_cost"][-1] == pytest.approx((LENGTH - 1) * COST / (VEGA / 100))


def test_the_record_of_selling_on_every_night_after_the_first_verdict():
    (record,) = track_record("SPX", WINDOW, [judged(PNL)], 0.9).to_pylist()
    earned = (-PNL[LENGTH:] - COST) / (VEGA / 100)
    low, high = stats.ttest_1samp(earned, 0).confidence_interval(0.9)
    assert [record[name] for name in ("days", "days_short", "spells", "skill")] == [40, 40, 1, "earned"]
    assert [record[name] for name in ("pnl", "always_short_pnl", "pnl_low", "pnl_high")] == pytest.approx(
        [earned.sum(), earned.sum(), 40 * low, 40 * high]
    )
