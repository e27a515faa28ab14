"""A spot of 100 that falls by the cash on its ex-date, against QuantLib's finite differences and quadrature."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from compute.dividends import Dividends
from compute.pricing import black
from compute.pricing.american import Tree
from compute.pricing.implied import implied_vol
from compute.surface.calibration import calibrate_chain
from compute.surface.chain import Chain
from compute.surface.market import Curve
from compute.surface.outlook import Outlook
from compute.time import VarianceClock
from pipeline.conventions.markets import Market

TODAY, RATE, CASH = ql.Date(3, 1, 2022), 0.04, 2.0
DAYS, STRIKES = np.array([18, 46]), np.array([85.0, 90, 92.5, 95, 97.5, 100, 102.5, 105, 110, 115])
EVEN = VarianceClock.even()


def paying(cash, rate=RATE):
    curve = Curve.flat(rate)
    return replace(curve, dividends=Dividends.of_cash(cash, lambda time: 100 * curve.growth(time)))


def european(strike, maturity, ex_date, cash, vol, rate=0.0):
    """A call, and the same with the right to exercise just before the ex-date, by quadrature."""
    z = np.linspace(-8, 8, 4001)[:, None]
    spot = 100 * np.exp((rate - vol**2 / 2) * ex_date + vol * np.sqrt(ex_date) * z)
    left, weights = (
        maturity - ex_date,
        np.exp(-(z[:, 0] ** 2) / 2 - rate * ex_date) * 0.004 / np.sqrt(2 * np.pi),
    )
    held = np.exp(-rate * left) * black.price((spot - cash) * np.exp(rate * left), strike, left, vol, 1.0)
    return weights @ held, weights @ np.maximum(held, spot - strike)


def premiums(curve, dividends, strikes, vols):
    def curves(times):
        return 100 * curve.growth(times), curve.discount(times)

    return Tree.to(0.25, curves, dividends, EVEN, 200).premiums(strikes, vols * 0.5, np.ones(len(strikes)))


def test_the_tree_gives_the_premiums_of_quadrature():
    strikes, curve = np.array([90.0, 100, 110]), paying({0.2: 2.0})
    held, american = european(strikes, 0.25, 0.2, 2.0, 0.25, RATE)
    np.testing.assert_allclose(
        [held, american], [[10.4681, 4.5097, 1.4935], [11.6698, 5.0588, 1.6493]], atol=1e-4
    )

    def vols(prices):
        return implied_vol(prices / curve.discount(0.25), 100 * curve.growth(0.25), strikes, 0.25, 1.0).vol

    np.testing.assert_allclose(100 * vols(held), [25.422, 25.405, 25.389], atol=1e-3)
    np.testing.assert_allclose(100 * vols(american), [33.423, 28.213, 26.444], atol=1e-3)
    found = premiums(curve, curve.dividends, strikes, vols(held))
    np.testing.assert_allclose(found, american - held, atol=1e-3)
    early = paying({0.05: 2.0})
    assert premiums(early, early.dividends, strikes, np.full(3, 0.251))[1] == pytest.approx(0.008, abs=1e-3)


def test_a_dividend_taken_as_proportional_or_as_a_yield_gives_other_premiums():
    curve, at_the_money, none = paying({0.2: 2.0}), np.array([100.0]), Dividends()
    even = Curve.flat(RATE, curve.dividends.drops[0] / 0.25)
    assert premiums(even, none, at_the_money, np.array([0.25405])) == pytest.approx(0.093, abs=0.002)
    no_cash = Dividends(curve.dividends.ex_dates, np.zeros(1))  # the forward still falls
    assert premiums(curve, no_cash, at_the_money, np.array([0.25405])) == pytest.approx(0.630, abs=0.005)
    strikes, vols = np.array([90.0, 100, 110]), np.array([0.24896, 0.24985, 0.25074])
    held = curve.discount(0.25) * black.price(100 * curve.growth(0.25), strikes, 0.25, vols, 1.0)
    american = held + premiums(curve, no_cash, strikes, vols)
    np.testing.assert_allclose(american, [11.6698, 5.0588, 1.6493], atol=0.005)


@pytest.mark.parametrize(
    ("maturity", "expected"), [(0.5 + 1e-7, [20.935, 20.835, 20.763]), (1.0, [20.448, 20.422, 20.403])]
)
def test_black_vols_step_up_at_an_ex_date(maturity, expected):
    curve, strikes = paying({0.5: 4.0}, 0.0), 96 * np.array([0.8, 1.0, 1.2])
    vols = implied_vol(european(strikes, maturity, 0.5, 4.0, 0.2)[0], 96.0, strikes, maturity, 1.0).vol
    np.testing.assert_allclose(100 * vols, expected, atol=1e-3)
    tree = Tree.to(maturity, lambda times: (curve.growth(times), times), curve.dividends, EVEN, 200)
    assert 20 / np.sqrt(tree.shares.sum()) == pytest.approx(expected[1], abs=0.003)


@cache
def quantlibs(ex_day):
    """An American chain, and the Black vols of its European twins."""
    ql.Settings.instance().evaluationDate = TODAY
    count = ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100.0)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, RATE, count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.25, count)),
    )
    engine = ql.FdBlackScholesVanillaEngine(process, ql.DividendVector([TODAY + ex_day], [CASH]), 150, 200)

    def price(day, strike, sign):
        payoff = ql.PlainVanillaPayoff(int(sign), strike)
        option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + int(day)))
        option.setPricingEngine(engine)
        return option.NPV()

    day, strike, sign = (each.ravel() for each in np.meshgrid(DAYS, STRIKES, [1.0, -1.0], indexing="ij"))
    value = np.array([price(*each) for each in zip(day, strike, sign, strict=True)])
    half, ones = 0.005 + 0.003 * value, np.ones(len(value))
    return Chain(
        day, day / 365, strike, sign, np.maximum(value - half, 0), value + half, value, ones, ones > 0
    )


def true_vols(strikes, day, ex_day):
    if day < ex_day:
        return np.full(len(strikes), 0.25)
    curve, years = paying({ex_day / 365: CASH}), day / 365
    value = european(strikes, years, ex_day / 365, CASH, 0.25, RATE)[0] / curve.discount(years)
    return implied_vol(value, 100 * curve.growth(years), strikes, years, 1.0).vol


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("ex_day", [3, 17, 30, 45])
def test_quantlibs_american_prices_give_back_their_vol(ex_day, declared):
    """The fit has the exchange's clock, which QuantLib has not, and no rate."""
    clock = Market("").clock(Market("").instant(dt.date(2022, 1, 3)))
    outlook = Outlook(cash={(ex_day - 23 / 24) / 365: CASH} if declared else {})
    market = calibrate_chain(quantlibs(ex_day), 100.0, clock=clock, outlook=outlook).market
    strikes = np.array([90.0, 100, 110])
    for day in DAYS:
        errors = market.implied_vol(strikes, day / 365) - true_vols(strikes, day, ex_day)
        assert np.all(np.abs(errors) < [0.001, 0.0005, 0.001]), errors
    assert market.curve.dividends.drops == pytest.approx([0.0202], abs=5e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("ex_day", [3, 17, 45])
def test_one_side_alone_takes_a_declared_dividend_into_its_forward(ex_day, sign):
    chain, outlook = quantlibs(ex_day), Outlook(cash={ex_day / 365: CASH})
    market = calibrate_chain(chain.take(chain.sign == sign), 100.0, Curve.flat(RATE), outlook=outlook).market
    for day in DAYS:
        (true,) = true_vols(np.array([100.0]), day, ex_day)
        assert market.implied_vol(100.0, day / 365) == pytest.approx(true, abs=0.003)


def test_calls_alone_doubt_a_short_vol_by_as_much_as_a_quarterly_dividend_would_move_it():
    chain = quantlibs(3)
    market = calibrate_chain(chain.take(chain.sign > 0), 100.0, Curve.flat(RATE)).market
    for years in DAYS / 365:
        chance, dividend = 4 * years, 0.5  # a yield of 2%
        move = dividend * black.delta(100.0, 100.0, years, 0.25, 1.0) / black.vega(100.0, 100.0, years, 0.25)
        assert market.vol_doubt(years) == pytest.approx(np.sqrt(chance) * move, rel=0.2)


def test_a_dividend_that_the_spot_or_the_forwards_belie_is_left_out():
    chain = quantlibs(30)
    for cash in (200.0, 50.0):
        assert not Outlook(cash={10 / 365: cash}).dividends(chain, 100.0, None)
    assert Outlook(cash={30 / 365: 5.0}).dividends(chain, 100.0, None)
