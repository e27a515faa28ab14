"""A book on listed chains: its marks, its P&L from day to day, its scenarios and its statuses."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
import pytest

from compute.pricing import black
from compute.synthetic.economies import HESTON
from pipeline.conventions.markets import Market
from pipeline.market.history import MarketHistory
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.synthetic.market import SyntheticMarket
from pipeline.tables.inputs import CORPORATE_EVENTS, INDEX, QUOTES, RATES
from tests.pipeline.market.stores import put
from tests.pipeline.studies.book.desks import assessed, calibrated, row

MARKET = SyntheticMarket(HESTON, days=4, start=dt.date(2015, 3, 18), monthlies=3)
WEDNESDAY, THURSDAY, FRIDAY, MONDAY = MARKET.dates
MARCH, APRIL, MAY = MARKET.expiries(0)
SPOTS = dict(zip(MARKET.dates, MARKET.course.spot, strict=True))
QUOTED = MARKET.rows(QUOTES).to_pandas().set_index(["date", "expiry", "strike", "right"])


def strike_near(level, expiry):
    """One that is listed on each day of its life."""
    days = [day for day in MARKET.dates if day < expiry]
    listed = set.intersection(
        *(set(QUOTED.loc[day, expiry].index.get_level_values("strike")) for day in days)
    )
    return min(listed, key=lambda strike: abs(strike - level))


OPTIONS = {
    (MARCH, strike_near(5050, MARCH), "P"): 4,
    (APRIL, strike_near(5000, APRIL), "C"): -10,
    (APRIL, strike_near(4700, APRIL), "P"): 15,
    (MAY, strike_near(5300, MAY), "C"): 7,
}
NEW = (MAY, strike_near(4800, MAY), "P")


def options(date, **more):
    return [row(date, quantity, *terms, **more) for terms, quantity in OPTIONS.items() if terms[0] > date]


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    """Beside the index: a euro index on two days, a stock that splits on Friday, and one with prices alone."""
    settings = Settings(smiles={"tenors": ["1M"]}, markets={"EURO": {"currency": "EUR"}})
    context = Context(Store.at(str(tmp_path_factory.mktemp("chains"))).create(), settings)
    MARKET.put(context.store, QUOTES, INDEX, RATES)
    replace(MARKET, days=2, market=Market("EURO", currency="EUR")).put(context.store, QUOTES)
    quotes = MARKET.rows(QUOTES).filter(pc.field("date").isin([THURSDAY, FRIDAY])).to_pandas()
    quotes.loc[quotes.date == FRIDAY, ["strike", "bid", "ask", "spot"]] /= 2
    put(context, QUOTES, quotes.assign(root="ACME"), "ACME")
    put(context, CORPORATE_EVENTS, {"date": [FRIDAY], "event": ["split"], "amount": [2.0]}, "ACME")
    put(context, INDEX, {"date": MARKET.dates, "close": [50.0, 51.0, 49.0, 48.0]}, "PLAIN")
    put(context, CORPORATE_EVENTS, {"date": [MONDAY], "event": ["dividend"], "amount": [0.75]}, "PLAIN")
    return calibrated(context, "SYNTH", "EURO", "ACME")


@pytest.fixture
def on(chains, tmp_path):
    return lambda date, rows, **settings: assessed(chains, tmp_path, rows, {"SYNTH": date}, **settings)


def test_the_explain_adds_up_through_an_expiry_a_weekend_and_a_new_trade(on):
    swap = {"expiry": MAY, "strike": 20.0, "instrument": "variance_swap", "start_date": WEDNESDAY}
    future = {"expiry": MAY, "multiplier": 50}
    files = [
        row(WEDNESDAY, 30),
        row(WEDNESDAY, 500, **swap),
        row(WEDNESDAY, -2, **future),
        *options(WEDNESDAY),
    ]
    monday = [
        *(each | {"date": MONDAY} for each in files[:3]),
        *options(MONDAY),
        row(MONDAY, -5, *NEW, trade_price=70.0),
    ]
    runs = {day: on(day, files + monday * (day == MONDAY)) for day in (THURSDAY, FRIDAY, MONDAY)}

    def worth(day):
        positions = runs[day]["book_positions"]
        return positions.value.sum() - 100 * positions.mark[positions.instrument == "future"].item()

    def steps(day):
        return runs[day]["book_explain"].set_index("step").pnl

    payoff = 400 * (next(iter(OPTIONS))[1] - SPOTS[FRIDAY])
    assert payoff > 0
    assert steps(FRIDAY).sum() == pytest.approx(worth(FRIDAY) + payoff - worth(THURSDAY), abs=1e-6)
    assert steps(MONDAY).sum() == pytest.approx(worth(MONDAY) + 500 * 70.0 - worth(FRIDAY), abs=1e-6)
    mark = runs[MONDAY]["book_positions"].query("quantity == -5").mark.item()
    assert steps(MONDAY)["new_trades"] == pytest.approx(500 * (70.0 - mark))
    assert steps(FRIDAY)["expiries"] != 0 == steps(MONDAY)["expiries"]
    assert runs[MONDAY]["book_position_pnl"].pnl.sum() == pytest.approx(
        runs[MONDAY]["book_totals"].pnl.item()
    )
    assert runs[MONDAY]["book_totals"].pnl_complete.item()


def test_marks_lie_inside_the_quotes_and_pnl_follows_the_mids(on):
    tables = on(MONDAY, options(FRIDAY))
    positions = tables["book_positions"].set_index(["expiry", "strike", "right"])
    friday, monday = (QUOTED.loc[day].loc[positions.index] for day in (FRIDAY, MONDAY))
    assert positions.mark.between(monday.bid, monday.ask).all()
    assert (positions.bid == monday.bid).all()
    assert positions.value.to_numpy() == pytest.approx(100 * positions.quantity * positions.mark)
    change = 100 * positions.quantity @ (monday.bid + monday.ask - friday.bid - friday.ask) / 2
    allowed = 100 * positions.quantity.abs() @ (monday.ask - monday.bid) / 2
    assert tables["book_explain"].pnl.sum() == pytest.approx(change, abs=allowed / 2)
    assert tables["book_vega"].vega.sum() == pytest.approx(positions.vega.sum())


def test_a_ladder_cell_and_a_shock_are_blacks_prices_at_each_strikes_vol(on, chains):
    shocks = {"crash": {"spot": -0.1, "vol": 0.05}, "elsewhere": {"spot": -0.5, "underlyings": ["NDX"]}}
    tables = on(MONDAY, options(MONDAY), shocks=shocks)
    held, surface = (
        tables["book_positions"],
        MarketHistory(chains.store, chains.settings, "SYNTH").on(MONDAY).fitted,
    )
    terms = held.strike, held.maturity, held.implied_vol + 0.05, np.where(held.right == "C", 1, -1)
    prices = surface.discount(held.maturity) * black.price(0.9 * surface.forward(held.maturity), *terms)
    pnl = tables["book_scenarios"].set_index("scenario").pnl
    assert (
        pnl["spot -10%, vol +5"]
        == pnl["shock crash"]
        == pytest.approx(100 * held.quantity @ (prices - held.mark))
    )
    assert pnl["spot +0%, vol +0"] == pnl["shock elsewhere"] == pytest.approx(0, abs=1e-6)
    assert tables["book_totals"].stress_loss.item() == -pnl.min()


def test_a_shock_to_skew_does_not_run_away_with_a_variance_swap(on):
    swap = row(MONDAY, 1000, MAY, 20.0, instrument="variance_swap", start_date=MONDAY)
    tables = on(MONDAY, [swap], shocks={"steeper": {"skew": -1.0}})
    pnl = tables["book_scenarios"].set_index("scenario").pnl
    assert 0 < pnl["shock steeper"] < pnl["spot +0%, vol +20"]


def test_a_first_file_has_no_pnl_and_few_days_support_no_var(on):
    tables = on(MONDAY, [row(MONDAY, 10)])
    assert tables["book_explain"].pnl.isna().all()
    assert tables["book_totals"].pnl.isna().item()
    var = tables["book_var"].query("method == 'historical' and level == 0.99").iloc[0]
    worst = min(np.diff(MARKET.course.spot) / MARKET.course.spot[:-1])
    assert (var.days, var.supported, var["var"]) == (3, False, pytest.approx(-10 * SPOTS[MONDAY] * worst))
    assert "99% is not supported" in var.detail


def test_whatever_cannot_be_trusted_has_a_status_and_leaves_its_book_incomplete(on):
    faults = {
        "unknown_underlying": {"underlying": "NOSUCH"},
        "expired": {"expiry": MARCH},
        "no_multiplier": {"multiplier": None},
        "no_surface": {"underlying": "PLAIN"},
        "unreadable": {"quantity": "ten"},
        "other_currency": {"currency": "CHF"},
        "no_start_date": {"right": "variance swap", "strike": 20},
        "beyond_quotes": {"strike": 1500},
        "stale_surface": {"date": dt.date(2015, 3, 24)},
    }
    rows = [row(FRIDAY, 1, *NEW, book="ok")]
    for status, fault in faults.items():
        rows += [row(fault.get("date", FRIDAY), 1, book=status), row(FRIDAY, 2, *NEW, book=status) | fault]
    tables = on(MONDAY, rows, limits={"delta": 1e9})
    faulty = tables["book_positions"].query("status != 'ok'")
    assert set(zip(faulty.book, faulty.status, strict=True)) == {(status, status) for status in faults}
    assert set(faulty.status[faulty.value.notna()]) == {"beyond_quotes", "stale_surface"}
    assert faulty.detail.notna().all()
    for name in ("book_totals", "book_underlyings", "book_explain", "book_scenarios", "book_var"):
        complete = tables[name].groupby("book").complete.all()
        assert list(complete.index[complete]) == ["ok"], name
    assert list(tables["book_limits"].query("status == 'within'").book) == ["ok"]
    assert tables["book_underlyings"].query("underlying == 'NOSUCH'").value.isna().item()


def test_the_settings_can_give_a_multiplier(on):
    rows = [row(MONDAY, 2, *NEW, multiplier=None), row(MONDAY, 3, *NEW)]
    positions = on(MONDAY, rows, multipliers={"SYNTH": 100})["book_positions"]
    assert positions[["status", "quantity", "multiplier"]].values.tolist() == [["ok", 5, 100]]


def test_currencies_are_added_only_at_a_rate(on):
    rows = [row(WEDNESDAY, 1), *options(WEDNESDAY), row(WEDNESDAY, 2, underlying="EURO")]
    without, with_rate = (
        on(THURSDAY, rows, exchange_rates=rates)["book_positions"].iloc[0] for rates in ({}, {"EUR": 1.1})
    )
    assert (without.underlying, without.status, without.book_currency) == ("EURO", "no_exchange_rate", "USD")
    assert (with_rate.value, with_rate.delta_shares) == pytest.approx((2.2 * with_rate.spot, 2))


def test_an_underlying_that_lags_is_stale_and_has_no_pnl(on):
    tables = on(
        MONDAY, [row(WEDNESDAY, 1), row(WEDNESDAY, 2, underlying="EURO")], exchange_rates={"EUR": 1.1}
    )
    assert tables["book_positions"].status.tolist() == ["stale_surface", "ok"]
    assert tables["book_underlyings"].pnl.isna().tolist() == [True, False]


def test_a_split_is_no_move(chains, tmp_path):
    rows = [row(THURSDAY, 30, underlying="ACME", book="Split"), row(THURSDAY, 30, book="Whole")]
    rows += [row(THURSDAY, -5, *NEW, underlying="ACME", book="Split"), row(THURSDAY, -5, *NEW, book="Whole")]
    tables = assessed(chains, tmp_path, rows, {"SYNTH": FRIDAY, "ACME": FRIDAY})
    split, whole = (each for _, each in tables["book_totals"].iterrows())
    assert (split.value, split.pnl, split.delta) == pytest.approx(
        (whole.value, whole.pnl, whole.delta), rel=1e-3
    )
    option = tables["book_positions"].query("book == 'Split' and instrument == 'option'").iloc[0]
    assert (option.strike, option.quantity, option.status) == (NEW[1] / 2, -10, "ok")


def test_shares_need_only_prices_and_earn_their_dividend(on):
    tables = on(MONDAY, [row(WEDNESDAY, 200, underlying="PLAIN")])
    steps = tables["book_explain"].set_index("step").pnl
    assert (steps["delta"], steps["dividends"], steps.sum()) == pytest.approx((-200, 150, -50))
    assert tables["book_var"]["var"].to_numpy() == pytest.approx(200 * 48 * 2 / 51)


@pytest.mark.parametrize(
    ("before", "after", "bought", "price"),
    [
        ((10, 40.0), (15, 44.0), 5, 52.0),
        ((10, 40.0), (0, 55.0), -10, 55.0),
        ((10, 40.0), (4, 40.0), -6, None),
    ],
    ids=["added to", "closed", "reduced"],
)
def test_a_trade_earns_the_mark_less_the_price_that_the_files_tell(on, before, after, bought, price):
    rows = [
        row(day, held, underlying="PLAIN", trade_price=cost)
        for day, (held, cost) in ((FRIDAY, before), (MONDAY, after))
    ]
    trades = on(MONDAY, rows)["book_explain"].query("step == 'new_trades'").iloc[0]
    assert trades.pnl == pytest.approx(bought * (48 - price) if price else 0)
    assert ("at the mark" in str(trades.detail)) == (price is None)
