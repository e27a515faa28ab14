"""Past days as scenarios, the VaR that they give, and the tests of it."""

import numpy as np
import pytest
from scipy.stats import norm

from compute.instruments.option import CALL, PUT, Option
from compute.risk.past_days import MONEYNESS, TENORS, GriddedVols, PastDays
from compute.risk.perturbed import NOW, Perturbed
from compute.risk.var import Exceptions, days_needed, expected_shortfall, value_at_risk
from compute.time import DAY, CalendarTime
from tests.compute.risk.smiles import market, revaluation

MONTH = CalendarTime(21 * DAY)


def past_days(markets, reach=(0.5, 0.5)):
    """Through a stored grid of each market's vols. The first day's strikes go as far as the first `reach`."""
    grids = []
    for day, each in enumerate(markets):
        x = np.linspace(-1, 1, 201) * reach[min(day, 1)]
        for years in TENORS[2:5]:
            grids.append(np.broadcast_arrays(day, years, x, each.surface.implied_vol(years, x) ** 2 * years))
    day, *points = np.concatenate(grids, axis=1)
    vols = GriddedVols(day.astype(int), *points).at_nodes(len(markets))
    spots = np.array([each.spot for each in markets])
    return PastDays.between(
        np.arange(len(markets)).astype("M8[D]"), spots, vols, np.ones(len(markets) - 1, bool)
    )


def test_a_past_day_turns_its_own_market_into_the_next():
    old, new = market(100, 0.2, -0.4, 0.5), market(96, 0.26, -0.55, 0.2)
    held = revaluation(*(Option(PUT, strike, MONTH) for strike in (85.0, 92.0, 100.0, 105.0)))
    replayed = held.prices(past_days([old, new]).applied_to(old, NOW))
    assert replayed == pytest.approx(held.prices(Perturbed(new)), abs=0.003)


def test_strikes_that_only_one_day_has_make_no_move():
    days = past_days([market(skew=-0.4)] * 2, reach=(0.05, 0.5))
    assert days.log_vol_changes.shape == (1, len(TENORS), len(MONEYNESS))
    assert np.abs(days.log_vol_changes).max() < 1e-3


def test_filtering_scales_a_return_by_the_vols():
    days = past_days([market(100, 0.4), market(95, 0.5)])
    assert days.filtered(0.1).log_return == pytest.approx(np.log(0.95) / 4)


def test_var_and_shortfall_of_a_normal_sample():
    pnl = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert value_at_risk(pnl, 0.99) == pytest.approx(2.3263, abs=3e-3)
    assert expected_shortfall(pnl, 0.975) == pytest.approx(2.3378, abs=3e-3)
    assert expected_shortfall(pnl[::500], 0.99) == value_at_risk(pnl[::500], 0.99) == -pnl[0]


def test_basels_zones_and_kupiecs_statistic():
    assert days_needed(0.99) == 250
    assert [Exceptions(count, 250, 0.99).zone for count in (0, 4, 5, 9, 10)] == [
        "green",
        "green",
        "yellow",
        "yellow",
        "red",
    ]
    assert Exceptions(8, 250, 0.99).kupiec == pytest.approx(7.73, abs=0.005)
    assert Exceptions(0, 250, 0.99).kupiec == pytest.approx(-500 * np.log(0.99))


@pytest.mark.parametrize(
    ("signs", "strikes", "sizes"),
    [((PUT, CALL), (1.0, 1.0), [-1, -1]), ((PUT, CALL), (0.95, 1.05), [1, -1])],
    ids=["short straddle", "risk reversal"],
)
def test_the_var_of_a_rolled_structure_is_exceeded_as_often_as_it_says(signs, strikes, sizes):
    """The vol wanders and moves against the spot."""
    random, window, count = np.random.default_rng(3), 250, 1500
    spot_noise, own_noise = random.standard_normal((2, window + count))
    vols = [0.2]
    for noise in -0.7 * spot_noise + 0.71 * own_noise:
        vols.append(0.2 * np.exp(0.97 * np.log(vols[-1] / 0.2) + 0.07 * noise))
    spots = 100 * np.exp(np.append(0.0, np.cumsum(vols[:-1] * spot_noise * np.sqrt(DAY))))
    markets = [market(*each) for each in zip(spots, vols, strict=True)]
    nodes = np.broadcast_to(np.array(vols)[:, None, None], (len(vols), len(TENORS), len(MONEYNESS)))
    days = PastDays.between(np.arange(len(vols)).astype("M8[D]"), spots, nodes, np.ones(len(vols) - 1, bool))
    night, exceptions = CalendarTime(DAY), 0
    for day in range(window, window + count):
        today, past = markets[day], days[day - window : day].filtered(vols[day])
        options = [
            Option(sign, strike * today.spot, MONTH) for sign, strike in zip(signs, strikes, strict=True)
        ]
        held, terms = revaluation(*options, quantities=sizes), np.array(strikes) * today.spot
        tomorrow = markets[day + 1].price(terms, MONTH.years - DAY, np.array(signs)) @ sizes
        values = held.values(past.applied_to(today, night)).sum(axis=1)
        exceptions += -tomorrow > value_at_risk(values, 0.99)
    assert Exceptions(exceptions, count, 0.99).p_value > 0.05
