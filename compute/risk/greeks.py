"""Greeks in money, as differences of the same prices that mark the position."""

from dataclasses import dataclass, fields, replace

import numpy as np

from compute.arrays import Floats
from compute.risk.perturbed import STICKY_DELTA, STICKY_STRIKE, Perturbed, Reshape, SmileShock
from compute.risk.revaluation import LegGroup, Revaluation
from compute.surface.market import MarketSurface
from compute.time import CalendarTime

POINT = 0.01  # of vol, of a rate, and of the spot

_VOL_STEP, _SMILE_STEP, _RATE_STEP = 1e-3, 1e-4, 1e-4
_SIDES = np.array([-1.0, 0.0, 1.0])


@dataclass(frozen=True)
class Greeks:
    """One element a leg. Strikes keep their vols unless the name says otherwise."""

    delta: Floats  # S dV/dS
    smile_delta: Floats  # with the smile moving with the forward
    min_variance_delta: Floats  # with the ATM vol moving by beta S R
    gamma: Floats  # S^2 V_SS times 1%
    vega: Floats  # for a point of vol
    vanna: Floats  # delta's change for a point of vol
    volga: Floats  # and vega's
    theta: Floats  # over the night, at the same spot
    rho: Floats  # for a point of the interest rate, which the forward follows
    skew_risk: Floats  # dV/dS for Sepp's S
    convexity_risk: Floats  # and dV/dC


def greeks(position: Revaluation, market: MarketSurface, night: CalendarTime, beta: float | None) -> Greeks:
    """Without a `beta`, the minimum-variance delta is NaN."""
    figures = {field.name: np.empty(len(position.quantities)) for field in fields(Greeks)}
    for legs, group in position.groups:
        for name, values in vars(_of_one_unit(group, market, night, beta)).items():
            figures[name][legs] = values * position.quantities[legs]
    return Greeks(**figures)


def cash_delta(group: LegGroup, market: Perturbed, smile: Reshape) -> Floats:
    step = group.spot_step(market)
    down, up = group.prices(replace(market, growth=np.exp(step * _SIDES[::2]), smile=smile))
    return (up - down) / (2 * np.sinh(step))


def _of_one_unit(group: LegGroup, market: MarketSurface, night: CalendarTime, beta: float | None) -> Greeks:
    base = Perturbed(market)
    growth = np.exp(group.spot_step(base) * _SIDES)
    vol_shifts = SmileShock(beta=1.0, vol=_VOL_STEP * np.tile(_SIDES, 3)[:, None])
    # By the spot and then the vol, each down, unchanged and up.
    down, middle, up = group.prices(Perturbed(market, np.repeat(growth, 3), vol_shifts)).reshape(3, 3, -1)
    width, below, above = growth[2] - growth[0], 1 - growth[0], growth[2] - 1
    deltas = (up - down) / width
    curvature = 2 * ((up[1] - middle[1]) / above - (middle[1] - down[1]) / below) / width

    steps = _SMILE_STEP * np.array([[-1.0, 1.0, 0.0, 0.0], [0.0, 0.0, -1.0, 1.0]])[..., None]
    reshaped = group.prices(Perturbed(market, np.ones(4), SmileShock(skew=steps[0], convexity=steps[1])))
    skew_risk, convexity_risk = (reshaped[1::2] - reshaped[::2]) / (2 * _SMILE_STEP)
    cheaper, dearer = (group.prices(_with_rates(market, step))[0] for step in _RATE_STEP * _SIDES[::2])
    return Greeks(
        delta=deltas[1],
        smile_delta=cash_delta(group, base, STICKY_DELTA),
        min_variance_delta=np.nan * deltas[1] if beta is None else cash_delta(group, base, SmileShock(beta)),
        gamma=curvature * POINT,
        vega=(middle[2] - middle[0]) / (2 * _VOL_STEP) * POINT,
        vanna=(deltas[2] - deltas[0]) / (2 * _VOL_STEP) * POINT,
        volga=(middle[2] - 2 * middle[1] + middle[0]) * (POINT / _VOL_STEP) ** 2,
        theta=group.prices(Perturbed(market, elapsed=night))[0] - middle[1],
        rho=(dearer - cheaper) / (2 * _RATE_STEP) * POINT,
        skew_risk=skew_risk,
        convexity_risk=convexity_risk,
    )


def _with_rates(market: MarketSurface, shift: float) -> Perturbed:
    curve = replace(market.curve, rates=market.curve.rates + shift, carries=market.curve.carries + shift)
    return Perturbed(market, smile=STICKY_STRIKE, curve=curve)
