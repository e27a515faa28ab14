"""In a market where one thing moves, the P&L stands under that step."""

import numpy as np
import pytest

from compute.instruments.option import CALL, PUT, Option
from compute.instruments.position import Future, Share
from compute.risk.explain import explain
from compute.time import CalendarTime
from tests.compute.risk.smiles import market, revaluation

OLD = {"spot": 100.0, "vol": 0.2, "skew": -0.3, "convexity": 0.4, "rate": 0.05, "dividend_yield": 0.02}
STRIKES, SIGNS, SIZES = np.array([85.0, 100.0, 108.0]), np.array([PUT, CALL, CALL]), [3.0, -2.0, 5.0]


def ripple(x):
    """Nothing at the money and at the wings that the parabola is fitted to."""
    return 5 * x * (x - np.log(0.9)) * (x - np.log(1.1)) * (np.abs(x) < 0.3)


def held(years):
    maturity = CalendarTime(years)
    options = (Option(*terms, maturity) for terms in zip(SIGNS, STRIKES, strict=True))
    return revaluation(*options, Share(), Future(maturity), quantities=[*SIZES, 0.5, -1.0])


def worth(surface, years):
    return surface.price(STRIKES, years, SIGNS) @ SIZES + 0.5 * surface.spot - surface.forward(years)


def steps(days=0, **changes):
    """With the whole P&L, from the surfaces' own prices."""
    old, new, later = market(**OLD), market(**OLD | changes), 0.25 - days / 365
    by_leg = explain(held(0.25), held(later), old, new, CalendarTime(days / 365))
    return {step: pnl.sum() for step, pnl in by_leg.items()}, worth(new, later) - worth(old, 0.25)


@pytest.mark.parametrize(
    ("step", "change"),
    [
        ("time", {"days": 3}),
        ("rates", {"rate": 0.06}),
        ("rates", {"dividend_yield": 0.04}),
        ("atm_vol", {"vol": 0.23}),
        ("skew", {"skew": -0.4}),
        ("convexity", {"convexity": 0.9}),
        ("smile", {"ripple": ripple}),
    ],
)
def test_one_change_is_one_step(step, change):
    found, pnl = steps(**change)
    assert abs(pnl) > 0.05
    assert found == pytest.approx(dict.fromkeys(found, 0.0) | {step: pnl}, abs=1e-9)


def test_a_move_of_the_spot_is_delta_and_gamma():
    (up, gain), (down, loss) = steps(spot=100.5), steps(spot=99.5)
    assert up["delta"] + up["gamma"] == pytest.approx(gain, abs=1e-9)
    assert up["delta"] == pytest.approx(-down["delta"]) == pytest.approx((gain - loss) / 2, rel=0.01)
    assert up["gamma"] == pytest.approx((gain + loss) / 2, rel=0.05)


def test_the_steps_add_up_when_everything_moves():
    found, pnl = steps(3, spot=94.0, vol=0.27, skew=-0.45, convexity=0.1, rate=0.04, ripple=ripple)
    assert sum(found.values()) == pytest.approx(pnl, abs=1e-9)
    assert min(map(abs, found.values())) > 1e-3
