from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from compute.surface.calibration import calibrate_chain
from compute.surface.early_exercise import european_quotes
from compute.surface.targets import Targets
from tests.compute.surface.markets import SPOT, flat_vol, quoted_chain

TODAY = ql.Date(3, 1, 2022)


def american_chain(rate, dividend, vol, days=(14, 30, 91, 182, 365, 730), cash=None, reach=1.4):
    ql.Settings.instance().evaluationDate = TODAY
    count = ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, dividend, count)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, count)),
    )
    engine = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme())
    if cash:
        day, amount = cash
        engine = ql.FdBlackScholesVanillaEngine(process, ql.DividendVector([TODAY + day], [amount]), 200, 200)

    def price(strike, maturity, sign):
        exercise = ql.AmericanExercise(TODAY, TODAY + round(365 * maturity))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(int(sign), strike), exercise)
        option.setPricingEngine(engine)
        return option.NPV()

    chain = quoted_chain(flat_vol, np.array(days) / 365, strikes=21, reach=(-reach, reach))
    value = np.array([price(*each) for each in zip(chain.strike, chain.maturity, chain.sign, strict=True)])
    return replace(chain, bid=0.998 * value, ask=1.002 * value, american=~chain.american)


@pytest.mark.parametrize(
    ("rate", "dividend", "vol"), [(0.05, 0.0, 0.2), (0.06, 0.03, 0.35), (0.01, 0.05, 0.25)]
)
def test_quantlibs_american_prices_give_back_their_vol_and_forward(rate, dividend, vol):
    chain = american_chain(rate, dividend, vol)
    european, exercise = european_quotes(chain, SPOT, None)
    forwards = exercise.forwards
    forward = forwards.forward(chain.maturity)
    np.testing.assert_allclose(forward, SPOT * np.exp((rate - dividend) * chain.maturity), rtol=5e-4)
    vols = Targets.from_chain(european, forward, forwards.curve.discount(chain.maturity)).vol
    assert np.abs(vols - vol)[chain.sign * (chain.strike - forward) > 0].max() < 0.0005


def test_model_prices_are_american_and_ignoring_that_would_matter():
    chain = american_chain(0.05, 0.0, 0.2)
    fit = calibrate_chain(chain, SPOT)
    assert np.abs(fit.model_vol - 0.2).max() < 0.0005
    assert np.mean((fit.model_price >= chain.bid) & (fit.model_price <= chain.ask)) > 0.99
    naive = calibrate_chain(replace(chain, american=~chain.american), SPOT)
    assert np.abs(naive.model_vol - 0.2).max() > 0.005


@pytest.mark.parametrize(("ex_day", "spot"), [(16, None), (16, SPOT), (37, SPOT)])
def test_a_cash_dividend_is_found_and_dated_from_the_quotes(ex_day, spot):
    chain = american_chain(0.02, 0.0, 0.2, days=(17, 45, 80), cash=(ex_day, 0.006 * SPOT), reach=2.0)
    market = calibrate_chain(chain, spot).market
    maturity = np.unique(chain.maturity)
    paid = 0.006 * SPOT * np.exp(-0.02 * ex_day / 365) * (maturity > ex_day / 365)
    assert market.spot == pytest.approx(SPOT, rel=5e-4)
    np.testing.assert_allclose(market.forward(maturity), (SPOT - paid) * np.exp(0.02 * maturity), rtol=5e-4)
    np.testing.assert_allclose(market.implied_vol(SPOT, maturity), 0.2, atol=0.002)
