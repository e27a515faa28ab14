import numpy as np
import pytest
import QuantLib as ql

from compute.pricing import black
from compute.pricing.fourier import Law, VarianceFactor
from compute.synthetic.economies import BATES, BLACK, FAIR, HESTON, TWO_FACTOR
from compute.time import DAY


def prices(law, variances, years, log_moneyness, events=0.0):
    one = np.ones(1)
    return law.time_values(np.array([variances]), years * one, events * one, log_moneyness[None])[0]


def quantlib_prices(law, variance, days, log_moneyness):
    today = ql.Settings.instance().evaluationDate
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    (factor,), jumps = law.factors, law.jumps
    heston = (flat, flat, ql.QuoteHandle(ql.SimpleQuote(1.0)), variance)
    heston += (factor.reversion, factor.mean, factor.vol_of_vol, factor.correlation)
    if jumps.intensity:
        engine = ql.BatesEngine(
            ql.BatesModel(ql.BatesProcess(*heston, *vars(jumps).values())), 1e-12, 100_000
        )
    else:
        engine = ql.AnalyticHestonEngine(ql.HestonModel(ql.HestonProcess(*heston)), 1e-12, 100_000)
    for x in log_moneyness:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if x >= 0 else ql.Option.Put, float(np.exp(x)))
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
        option.setPricingEngine(engine)
        yield option.NPV()


@pytest.mark.parametrize("economy", [HESTON, BATES])
@pytest.mark.parametrize(("days", "variance"), [(2, 0.04), (30, 0.004), (30, 0.25), (91, 0.04), (730, 0.04)])
def test_prices_are_quantlibs(economy, days, variance):
    strikes = np.linspace(-4, 2, 7) * np.sqrt(variance * days / 365)
    expected = list(quantlib_prices(economy.priced, variance, days, strikes))
    assert prices(economy.priced, [variance], days / 365, strikes) == pytest.approx(expected, abs=3e-8)


def test_two_like_factors_are_one_and_an_event_adds_its_variance():
    strikes, half = np.linspace(-0.2, 0.1, 7), VarianceFactor(0.02, 3.0, 0.5, -0.7)
    whole = prices(HESTON.priced, [0.05], 0.25, strikes)
    assert prices(Law((half, half)), [0.01, 0.04], 0.25, strikes) == pytest.approx(whole, abs=1e-12)
    expected = black.price(1.0, np.exp(strikes), 1.0, np.sqrt(0.01 + 0.0025), np.where(strikes < 0, -1, 1))
    assert prices(BLACK.priced, [], 0.25, strikes, events=0.0025) == pytest.approx(expected, abs=1e-12)


def overnight_gains(economy, days=10_000, years=0.1):
    """The t-statistics of a hedged at-the-money option and of a hedged risk reversal."""
    returns, states = economy.walk(np.full(days, DAY), np.random.default_rng(5))
    strikes, none = np.tile([-0.06, 1e-9, 0.06], (days, 1)), np.zeros(days)

    def calls(states, years, move):
        value = economy.priced.time_values(states, none + years, none, strikes - move[:, None])
        return np.exp(move[:, None]) * value + np.maximum(np.exp(move[:, None]) - np.exp(strikes), 0.0)

    before = calls(states[:-1], years, none)
    delta = (calls(states[:-1], years, none + 1e-5) - before) / 1e-5
    pnl = calls(states[1:], years - DAY, returns) - before - delta * np.expm1(returns)[:, None]
    gains = pnl @ np.array([[0, 1, 0], [1, 0, -1]]).T
    return gains.mean(axis=0) / gains.std(axis=0) * np.sqrt(days)


@pytest.mark.parametrize("name", FAIR)
def test_option_prices_are_martingales_in_a_fair_market(name):
    assert np.abs(overnight_gains(FAIR[name])).max() < 3


def test_the_twins_pay_the_seller():
    assert overnight_gains(HESTON.with_vol_edge(), 5000)[0] < -3
    assert overnight_gains(TWO_FACTOR.with_skew_edge(), 5000)[1] < -3
