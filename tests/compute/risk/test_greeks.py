"""Prices and Greeks against QuantLib, closed forms, and bumps of the surface's own prices."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from compute.instruments.option import CALL, PUT, Option
from compute.instruments.position import Future, Share
from compute.instruments.structures import SMILE_TRADES, cash_gammas
from compute.instruments.swaps import VarianceSwap
from compute.pricing import black
from compute.risk.carry import structure_amounts
from compute.risk.greeks import greeks
from compute.risk.perturbed import Perturbed, SmileShock
from compute.risk.revaluation import HISTORY_STEPS
from compute.surface.clocked import ClockedSurface
from compute.surface.market import Curve, MarketSurface
from compute.surface.ssvi import surface_from_smile
from compute.time import CalendarTime, VarianceClock, VarianceTime
from tests.compute.risk.smiles import market, revaluation

NIGHT, HALF = CalendarTime(1 / 365), CalendarTime(182 / 365)
SKEWED = MarketSurface(100.0, Curve.flat(0.05, 0.02), surface_from_smile(0.2, -0.3, 0.2, HALF.years, 0.05))


def quantlib(sign, strike, american, days=182, spot=100.0, vol=0.25, rate=0.05, dividend_yield=0.03):
    today = ql.Settings.instance().evaluationDate = ql.Date(2, 1, 2024)
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, each, ql.Actual365Fixed()))
        for each in (dividend_yield, rate)
    )
    vols = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), vol, ql.Actual365Fixed())
    )
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, vols)
    exercise = ql.AmericanExercise(today, today + days) if american else ql.EuropeanExercise(today + days)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(int(sign), strike), exercise)
    option.setPricingEngine(
        ql.QdFpAmericanEngine(process) if american else ql.AnalyticEuropeanEngine(process)
    )
    return option.NPV()


@pytest.mark.parametrize("american", [False, True])
@pytest.mark.parametrize(
    ("sign", "strike"), [(PUT, 85.0), (PUT, 100.0), (PUT, 112.0), (CALL, 85.0), (CALL, 110.0)]
)
def test_greeks_agree_with_quantlib(sign, strike, american):
    def price(**changes):
        return quantlib(sign, strike, american, **changes)

    def delta(**changes):
        return 100 * (price(spot=100.1, **changes) - price(spot=99.9, **changes)) / 0.2

    expected = {
        "delta": delta(),
        "gamma": 100 * (price(spot=100.1) - 2 * price() + price(spot=99.9)) / 0.01,
        "vega": (price(vol=0.251) - price(vol=0.249)) / 0.2,
        "theta": price(days=181) - price(),
        "rho": (price(rate=0.0501) - price(rate=0.0499)) / 0.02,
        "vanna": (delta(vol=0.251) - delta(vol=0.249)) / 0.2,
        "volga": price(vol=0.26) - 2 * price() + price(vol=0.24),
    }
    held, flat = revaluation(Option(sign, strike, HALF, american)), market(vol=0.25, dividend_yield=0.03)
    found = greeks(held, flat, NIGHT, None)
    assert held.prices(Perturbed(flat))[0, 0] == pytest.approx(price(), abs=0.004 if american else 1e-10)
    for name, value in expected.items():
        second_order = {"vanna": 0.02, "volga": 1.5e-3}.get(name, 0) if american else 1e-6
        tolerance = pytest.approx(value, rel=0.015 if american else 0.002, abs=second_order)
        assert getattr(found, name)[0] == tolerance, name


def test_the_deltas_and_smile_risks_are_bumps_of_the_surface():
    strikes, signs = np.array([85.0, 100.0, 110.0]), np.array([PUT, CALL, CALL])
    found = greeks(
        revaluation(*(Option(*terms, HALF) for terms in zip(signs, strikes, strict=True))), SKEWED, NIGHT, 1.6
    )
    up, down = (replace(SKEWED, spot=spot).price(strikes, HALF.years, signs) for spot in (100.01, 99.99))
    assert found.smile_delta == pytest.approx(100 * (up - down) / 0.02, rel=1e-4)

    forward, discount = SKEWED.forward(HALF.years), SKEWED.discount(HALF.years)
    terms, x = (
        (forward, strikes, HALF.years, SKEWED.implied_vol(strikes, HALF.years)),
        np.log(strikes / forward),
    )
    vega, skew = (
        discount * black.vega(*terms),
        np.diff(SKEWED.surface.implied_vol(HALF.years, np.array([-1e-4, 1e-4]))) / 2e-4,
    )
    assert found.delta == pytest.approx(discount * forward * black.delta(*terms, signs), rel=1e-4)
    assert found.min_variance_delta == pytest.approx(found.delta + 0.6 * skew * vega, rel=1e-3)
    assert found.skew_risk == pytest.approx(vega * x, rel=1e-6)
    assert found.convexity_risk == pytest.approx(vega * x**2 / 0.4, rel=1e-6)


def test_theta_runs_on_the_variance_clock():
    """Three calendar days that weigh as one cost an option the variance of one."""
    flat = surface_from_smile(0.2, 0.0, 1e-9, 1.0, 0.05)
    clock = VarianceClock(np.array([0.0, 3 / 365]), np.array([0.0, 1 / 365]))
    clocked = MarketSurface(100.0, Curve.flat(), ClockedSurface(flat.coverage, flat, clock))
    theta = greeks(
        revaluation(Option(CALL, 100.0, CalendarTime(12 / 365))), clocked, CalendarTime(3 / 365), None
    ).theta
    assert theta == pytest.approx(
        np.diff(black.price(100.0, 100.0, np.array([10, 9]) / 365, 0.2, CALL)), rel=1e-6
    )


def test_shares_and_futures_are_linear():
    found = greeks(revaluation(Share(), Future(HALF), quantities=[3.0, -2.0]), SKEWED, NIGHT, 1.6)
    forward = 100 * np.exp(0.03 * HALF.years)
    assert found.delta == pytest.approx([300, -2 * forward])
    assert found.rho == pytest.approx([0, -0.02 * forward * HALF.years])
    assert np.abs([found.gamma, found.vega]).max() < 1e-6


def test_a_variance_swap_is_worth_its_past_and_its_strip():
    fair = VarianceSwap.market_vol(SKEWED.surface, HALF)
    assert fair > 0.21
    seasoned = VarianceSwap(0.2, HALF, accrued=0.3**2 * (1 - HALF.years), term=VarianceTime(1.0))
    prices = revaluation(VarianceSwap(fair, HALF), seasoned).prices(Perturbed(SKEWED, np.exp([0.0, -0.05])))
    variance = seasoned.accrued + fair**2 * HALF.years + np.array([0.0, 0.05**2])
    assert prices[0, 0] == pytest.approx(0.0, abs=2e-6)
    assert prices[:, 1] == pytest.approx(SKEWED.discount(HALF.years) * (variance - 0.04) / 0.4, abs=2e-6)
    vega = greeks(revaluation(VarianceSwap(0.2, HALF)), market(rate=0.0), NIGHT, None).vega
    assert vega == pytest.approx(0.01)  # its vega notional, when struck at the money


def test_the_short_tree_of_history_gives_nearly_the_same_pnl():
    puts = [Option(PUT, strike, HALF, american=True) for strike in (90.0, 100.0, 110.0, 125.0)]
    shocked = Perturbed(
        SKEWED, np.array([0.93, 0.98, 1.04]), SmileShock(vol=np.array([[0.06], [0.01], [-0.02]]))
    )
    assert revaluation(*puts, tree_steps=HISTORY_STEPS).pnl(shocked) == pytest.approx(
        revaluation(*puts).pnl(shocked), abs=0.025
    )


@pytest.mark.parametrize("structure", SMILE_TRADES)
def test_each_structure_maps_onto_itself(structure):
    gammas, forward = cash_gammas(structure, 0.2, 0.1), SKEWED.forward(HALF.years)
    strikes = forward * np.exp(0.1 * np.array(list(gammas)))
    vols = SKEWED.implied_vol(strikes, HALF.years)
    sizes = list(gammas.values()) / (
        SKEWED.discount(HALF.years) * black.cash_gamma(forward, strikes, HALF.years, vols)
    )
    held = revaluation(*(Option(CALL, strike, HALF) for strike in strikes), quantities=sizes.tolist())
    amounts = structure_amounts(greeks(held, SKEWED, NIGHT, None), vols, 0.2, HALF.years).sum(axis=1)
    assert amounts == pytest.approx([float(name == structure) for name in SMILE_TRADES], abs=2e-3)
