from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.verdicts import MARKETS, TERM_TWIN, TWIN, calendars_on_chains, on_chains, verdict_rates
from compute.traded.following import Following
from compute.traded.interval import TradedDays, mean_pnl

RANDOM = np.random.default_rng(1)
EVEN = np.tile([1.0, 2.0, -1.0, -2.0], 10) + 0.3


def days_of(pnl, **given):
    columns = {each.name: given.get(each.name, np.nan) for each in fields(TradedDays)} | {"pnl": pnl}
    return TradedDays(
        **{name: np.broadcast_to(values, np.shape(pnl)).astype(float) for name, values in columns.items()}
    )


def ends(trades, days=40):
    found = mean_pnl(trades, days, 0.9)
    return np.array([found.low[-1], found.high[-1]])


def test_with_nothing_to_allow_for_it_is_students_t():
    assert ends(days_of(EVEN)) == pytest.approx(stats.ttest_1samp(EVEN, 0).confidence_interval(0.9))
    assert np.isnan(mean_pnl(days_of(EVEN), 40, 0.9).side).sum() == 14


def test_each_allowance_widens_the_side_that_it_concerns():
    plain = ends(days_of(EVEN))
    low, high = ends(days_of(np.append(30.0, EVEN))) - plain
    assert low == pytest.approx(0, abs=1e-12)
    assert high > 0.1
    assert ends(days_of(EVEN, gap_mean=-0.1, gap_variance=9.0)) - plain == pytest.approx([-0.1, 0])
    # So many small gaps that a window cannot miss them all.
    most = stats.norm.ppf(0.95) * np.sqrt(0.01 / 40)
    assert ends(days_of(EVEN, gap_mean=0.1, gap_variance=0.01)) - plain == pytest.approx([0, most])
    assert ends(days_of(EVEN, interpolation=-0.1)) - plain == pytest.approx([-0.2, 0.2])


def test_errors_in_the_marks_are_not_taken_for_chance_and_make_no_false_verdicts():
    random = np.random.default_rng(2)
    noisy = days_of(random.standard_normal(100_000) + np.diff(random.standard_normal(100_001)))
    found = mean_pnl(noisy, 63, 0.95)
    assert np.nanmean(found.high - found.mean) < 0.85 * 2 * np.sqrt(3 / 63)
    assert np.nanmean(np.abs(found.side)) < 0.05


def test_days_set_apart_count_nowhere():
    wild = np.arange(45) % 9 == 4
    pnl = np.full(45, 1e6)
    pnl[~wild] = EVEN
    trades = days_of(pnl, interpolation=1e6 * wild).without(wild)
    assert ends(trades, 45) == pytest.approx(ends(days_of(EVEN)))


def test_the_minimum_variance_hedge_is_fitted_to_earlier_days_alone():
    moves = RANDOM.standard_normal(40)
    hedged = days_of(np.append(3 * moves[:-1], 100.0), forward_return=moves).min_variance(20).pnl
    assert hedged == pytest.approx([*(3 * moves[:15]), *[0] * 24, 100 - 3 * moves[-1]])


def test_a_verdict_is_followed_from_the_next_night_and_pays_the_spread_for_each_spell():
    nights = days_of(np.array([1.0, 2.0, 4.0, 8.0, 16.0, 32.0]), cost=0.1, spread_cost=0.5)
    followed = Following.of(np.array([np.nan, -1, -1, 0, 1, 1]), nights)
    assert followed.net.pnl == pytest.approx([np.nan, np.nan, -4.6, -8.1, np.nan, 31.4], nan_ok=True)
    assert followed.spells == 2


@pytest.mark.parametrize("name", ["two_factor", "bates"])
def test_a_fair_market_seldom_gets_a_verdict(name):
    runs = [on_chains(MARKETS[name], 10, seed) for seed in (1, 2)]
    for place, carry in enumerate([-0.39, 2, -3]):
        trades = [run[tenor][place] for run in runs for tenor in run]
        assert sum(verdict_rates(trades, 63)) < 7
        assert 252 * np.mean([each.carry for each in trades]) == pytest.approx(carry, rel=0.2)
    if name == "bates":
        blind = [replace(run["1M"][1], gap_mean=np.nan * run["1M"][1].pnl) for run in runs]
        assert verdict_rates(blind, 63)[0] > 10


def test_the_twins_skew_is_found():
    skew = [trades[1] for trades in on_chains(MARKETS[TWIN], 10, seed=1).values()]
    assert verdict_rates(skew, 63)[0] > 55
    assert verdict_rates(skew, 252)[0] > 95


def test_the_term_structure_is_called_rich_only_where_it_is():
    fair, twin = (calendars_on_chains(MARKETS[name], 10, 1)["1M"] for name in ("bates", TERM_TWIN))
    assert abs(stats.ttest_1samp(fair[0].pnl, 0).statistic) < 3
    # Ten years hold only 120 separate months, so this is 5% and two standard errors. The benchmark has more.
    assert sum(verdict_rates(fair, 21)) < 9
    rich, cheap = verdict_rates(twin, 252)
    assert rich > 25
    assert cheap == 0
