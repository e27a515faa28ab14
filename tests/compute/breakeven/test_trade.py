import numpy as np
import pytest
import QuantLib as ql

from compute.breakeven.expansion import expand
from compute.breakeven.smile import Smile
from compute.breakeven.trade import IMPLIED, Trade
from compute.hedging.rules.smile import STICKY_STRIKE, SmileDelta
from compute.instruments.structures import SMILE_TRADES
from compute.time import DAY

T, WING = 1 / 12, 0.05
OPENING, CLOSING = Smile(0.24, -0.68, 0.5), Smile(0.25, -0.75, 0.3)
RULES = [IMPLIED, STICKY_STRIKE, SmileDelta(1.6, q=0.0)]


def trade(structure, spot_return=-0.01, smile=OPENING, wing=WING):
    return Trade(structure, T, wing, smile, spot_return)


def quantlib_option(right, strike, forward, maturity, smile):
    vol = float(smile.vol(np.log(strike / forward)))
    return ql.BlackCalculator(ql.PlainVanillaPayoff(right, strike), forward, vol * np.sqrt(maturity))


@pytest.mark.parametrize(
    ("structure", "predicted", "approximate"),
    [
        ("straddle", 2.701030e-4, 2.735942e-4),
        ("risk_reversal", -5.981095e-4, 2.726108e-4),
        ("butterfly", -6.602602e-3, -5.884882e-3),
    ],
)
def test_the_worked_day(structure, predicted, approximate):
    assert trade(structure).predicted(0.25) == pytest.approx(predicted, rel=1e-6)
    assert expand(trade(structure), 0.01).total == pytest.approx(approximate, rel=1e-6)


@pytest.mark.parametrize("rule", RULES)
def test_the_butterfly_is_four_options_priced_by_quantlib(rule):
    total = 0.0
    for right, strike, side in [
        (ql.Option.Put, 95, 1),
        (ql.Option.Put, 100, -1),
        (ql.Option.Call, 100, -1),
        (ql.Option.Call, 105, 1),
    ]:
        opened, closed = (
            quantlib_option(right, strike, 100, T, OPENING),
            quantlib_option(right, strike, 99, T - DAY, CLOSING),
        )
        slope = (rule.lambda_ - 1) * -0.68 - rule.q * np.log(strike / 100) * 0.5 / 0.24
        delta = opened.deltaForward() + opened.vega(T) * slope / 100
        quantity = side / (2 * WING**2) / (100**2 * opened.gammaForward() / 2)
        total += quantity * (closed.value() - opened.value() + delta)
    assert trade("butterfly").pnl(CLOSING, rule) == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize("structure", SMILE_TRADES)
def test_the_implied_delta_leaves_no_exposure_while_the_smile_rides_with_the_spot(structure):
    def exposure(rule):
        up, down = (Trade(structure, 1.0, WING, OPENING, move).pnl(OPENING, rule) for move in (1e-5, -1e-5))
        return up - down

    # Not exactly none: a day's decay moves the delta too.
    assert abs(exposure(IMPLIED)) < 0.02 * abs(exposure(STICKY_STRIKE))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("structure", SMILE_TRADES)
def test_the_hedge_change_is_the_whole_difference_between_rules(structure, rule):
    day = trade(structure)
    assert day.hedge_change(rule) == pytest.approx(day.pnl(CLOSING, rule) - day.pnl(CLOSING), abs=1e-12)


def test_the_hedging_error_is_nil_when_the_smile_does_as_the_delta_expects():
    move = -0.01
    slid = Smile(0.24 - 0.68 * np.log1p(move), -0.68, 0.0)
    for structure in SMILE_TRADES:
        day = trade(structure, move, Smile(0.24, -0.68, 0.0))
        assert abs(day.hedging_error(slid, STICKY_STRIKE)) < 1e-12
    unhedged_vega = 2 * 0.24 * T * (-0.68 * move)
    assert trade("straddle", move, Smile(0.24, -0.68, 0.0)).hedging_error(slid, IMPLIED) == pytest.approx(
        unhedged_vega
    )


def test_the_expansion_gives_the_closed_form_of_each_structure():
    """Sepp (4.2), (4.5) and (4.10), which take x = +-k; a narrow wing and a short tenor leave their leading terms."""
    a, skew, convexity, move, v = 0.24, -0.68, 0.5, -0.01, 0.04
    straddle, reversal, butterfly = (
        expand(Trade(structure, 0.0, 1e-4, OPENING, move), a * v).total for structure in SMILE_TRADES
    )
    assert straddle == pytest.approx(move**2 - a**2 * DAY)
    assert reversal == pytest.approx(skew * DAY + skew * move**2 / a**2 - move * v / a, rel=1e-3)
    # ln(1 + k) + ln(1 - k) is -k^2, not 0, so the exact strikes add a little of the risk reversal.
    symmetric = (
        -(skew**2 + convexity) * DAY
        + (3 * skew**2 - 2 * convexity) * move**2 / a**2
        + v**2
        - 4 * skew * move * v / a
    )
    assert butterfly == pytest.approx(symmetric + a * reversal, rel=1e-3)


@pytest.mark.parametrize("beta", [0.0, 1.0, 2.0])
def test_the_single_factor_pnl_to_first_order(beta):
    a, skew, move = 0.24, -0.68, 0.02
    gamma = move**2 / (a**2 * DAY)
    reversal = expand(Trade("risk_reversal", 0.0, 1e-4, OPENING, move), beta * skew * move).total
    butterfly = expand(Trade("butterfly", 0.0, 1e-4, OPENING, move), beta * skew * move).total
    assert reversal == pytest.approx(skew * DAY * (1 - (beta - 1) * gamma), rel=1e-3)
    expected = DAY * (-(0.5 + skew**2) + (skew**2 * ((beta - 2) ** 2 - 1) - 2 * 0.5) * gamma)
    assert butterfly - a * reversal == pytest.approx(expected, rel=1e-3)


def test_a_vol_below_the_floor_is_floored_and_counted():
    crash = Smile(0.24, -0.68, -100.0)
    assert trade("butterfly").floored_legs(CLOSING) == 0
    assert trade("butterfly").floored_legs(crash) == 2
    assert np.isfinite(trade("butterfly").pnl(crash))
