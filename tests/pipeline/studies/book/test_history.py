"""A book with a past: its VaR and backtest, its carry, and its days ahead in the simulator."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from compute.synthetic.economies import HESTON
from pipeline.market.history import MarketHistory
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.break_even.stage import break_even
from pipeline.studies.break_even.tables import BREAK_EVEN
from pipeline.synthetic.market import SyntheticMarket
from pipeline.tables.inputs import INDEX, VOL_GRID
from tests.pipeline.market.stores import put
from tests.pipeline.studies.book.desks import assessed, calibrated, row

# The spot moves by half of what its options price.
MARKET = SyntheticMarket(
    HESTON.with_vol_edge(0.5), days=66, rate=0.0, dividend_yield=0.0, tenors=("1M", "3M")
)
DAYS, SPOTS, EXPIRY = MARKET.dates, MARKET.course.spot, dt.date(2015, 5, 15)
TODAY = {"SYNTH": DAYS[-1]}
# 25 days support 90%.
SHORT_WINDOW = {"levels": [0.9], "var_days": 30}


def straddle(day, quantity=-1, **more):
    return [row(DAYS[day], quantity, EXPIRY, SPOTS[day], right, **more) for right in "CP"]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Beside the index: a share that moves against it, and one with next to no history."""
    context = Context(
        Store.at(str(tmp_path_factory.mktemp("grid"))).create(), Settings(smiles={"tenors": ["1M"]})
    )
    MARKET.put(context.store, VOL_GRID, INDEX)
    put(
        context,
        INDEX,
        {"date": DAYS, "close": 100 * np.cumprod(np.append(1, 2 - SPOTS[1:] / SPOTS[:-1]))},
        "MIRROR",
    )
    put(context, INDEX, {"date": DAYS[-3:], "close": [10.0, 11.0, 12.0]}, "YOUNG")
    return calibrated(context, "SYNTH")


def test_the_backtest_sets_each_days_pnl_against_the_var_known_the_day_before(grid, tmp_path):
    rows = [*straddle(55), *straddle(60, -2)]
    tested = assessed(grid, tmp_path, rows, TODAY, **SHORT_WINDOW)
    backtest = tested["book_backtest"].set_index(["date", "method"])
    assert sorted(set(tested["book_backtest"].date)) == DAYS[56:]
    then, after = (
        assessed(grid, tmp_path, rows[:2], {"SYNTH": DAYS[day]}, **SHORT_WINDOW) for day in (59, 60)
    )
    known = then["book_var"].set_index("method")
    assert backtest.loc[DAYS[60], "var"].to_dict() == pytest.approx(known["var"].to_dict())
    assert backtest.loc[DAYS[60], "pnl"].to_numpy() == pytest.approx(after["book_totals"].pnl.item())
    assert known.days.tolist() == [30, 30]
    counted = (-backtest.pnl > backtest["var"]).groupby("method").sum()
    assert tested["book_var"].set_index("method").exceptions.to_dict() == counted.to_dict()


def test_underlyings_take_the_same_past_day(grid, tmp_path):
    mirror = 100 * np.prod(2 - SPOTS[1:] / SPOTS[:-1])
    rows = [row(DAYS[-1], 1), row(DAYS[-1], SPOTS[-1] / mirror, underlying="MIRROR")]
    tables = assessed(grid, tmp_path, [*rows, row(DAYS[-1], 5, underlying="YOUNG")], TODAY, **SHORT_WINDOW)
    var = tables["book_var"].query("method == 'historical'").iloc[0]
    assert (var["var"], var.days, var.complete) == (pytest.approx(0, abs=1e-6), 30, False)
    assert "leaves out YOUNG" in var.detail
    assert (tables["book_underlyings"].query("underlying != 'YOUNG'")["var"] > 10).all()


def test_the_worst_days_are_sought_beyond_the_window_of_the_var(grid, tmp_path):
    scenarios = assessed(grid, tmp_path, [row(DAYS[-1], 2)], TODAY, var_days=5)["book_scenarios"]
    returns = pd.Series(SPOTS[1:] / SPOTS[:-1] - 1, DAYS[1:]).nsmallest(5)
    replayed = scenarios.query("kind == 'past_day'").set_index("scenario").pnl
    assert replayed.to_dict() == pytest.approx(
        {f"as on {day}": 2 * SPOTS[-1] * move for day, move in returns.items()}
    )


def test_a_seller_of_rich_vol_earns_its_carry(grid, tmp_path):
    """Gamma pays back a quarter of theta, since the spot moves by half."""
    results = break_even(grid, "SYNTH")
    tables = assessed(grid, tmp_path, straddle(-1), TODAY, results)
    vol, totals = tables["book_carry"].query("measure == 'vol'").iloc[0], tables["book_totals"].iloc[0]
    row_of_window = results[BREAK_EVEN].to_pandas().query("window == 63").iloc[-1]
    assert (vol.verdict, vol.spread) == ("rich", row_of_window.implied_vol - row_of_window.traded_vol)
    assert 0 < vol.carry_low < vol.carry < vol.carry_high
    planted = -0.75 * (100 * totals.gamma / 2) * row_of_window.implied_vol**2 / 252
    assert vol.carry_low < planted < vol.carry_high < 3 * planted
    assert totals.carry == pytest.approx(tables["book_carry"].carry.sum())
    assert np.isnan(assessed(grid, tmp_path, straddle(-1), TODAY)["book_totals"].carry.item())


def test_a_hedged_book_earns_nothing_where_its_marks_are_fair(grid, tmp_path):
    swap = row(DAYS[-1], 300, EXPIRY, 15.0, instrument="variance_swap", start_date=DAYS[40])
    weekly = row(DAYS[-1], 2, DAYS[-1] + dt.timedelta(days=2), SPOTS[-1], "C")
    rows = [*straddle(-1, -3), swap, weekly, row(DAYS[-1], 40), row(DAYS[-1], 2, EXPIRY, multiplier=50)]
    found = assessed(grid, tmp_path, rows, TODAY, simulation={"paths": 8192})["book_simulation"]
    found = found.set_index(["world", "rule"])
    fair = found.loc["local_vol"]
    assert (fair["mean"].abs() < 3 * fair.std_error).all()
    assert "fair in this world" in fair.detail.iloc[0]
    assert "not fair" in found.detail["bootstrap", "none"]
    assert (found["std"].unstack().eval("sticky_strike / none") < 0.6).all()
    assert found["var"].to_numpy() == pytest.approx(-found.quantile_01)


def test_the_vol_band_bounds_the_book(grid, tmp_path):
    rows = [*straddle(-1, -3), row(DAYS[-1], 40), row(DAYS[-1], 2, EXPIRY, multiplier=50)]
    tables = assessed(grid, tmp_path, rows, TODAY)
    (cone,) = tables["book_vol_band"].itertuples()
    monthly = np.sqrt(252 * pd.Series(np.diff(np.log(SPOTS)) ** 2).rolling(21).mean())
    assert [cone.vol_low, cone.vol_high] == pytest.approx(monthly.quantile([0.1, 0.9]).tolist())
    assert cone.value == pytest.approx(tables["book_totals"].value[0])
    assert cone.value < cone.bid < cone.offer  # it has sold twice the vol that the spot has

    # With no width, at the straddle's own vol in variance time, it is the book's value and Black's delta.
    option = tables["book_positions"].dropna(subset="implied_vol").iloc[0]
    day = MarketHistory(grid.store, grid.settings, "SYNTH").on(DAYS[-1])
    life = day.time_to(day.market.instant(EXPIRY))
    vol = float(day.clock.variance_time(life).vol(life.total_variance(option.implied_vol)))
    (stated,) = assessed(grid, tmp_path, rows, TODAY, vol_band={"of": {"SYNTH": [vol, vol]}})[
        "book_vol_band"
    ].itertuples()
    assert [stated.bid, stated.offer] == pytest.approx([cone.value] * 2, rel=1e-3)
    assert stated.delta == pytest.approx(tables["book_totals"].delta[0], rel=1e-3)
