"""Why a position's value changed: it is revalued in full after each change in turn, so the steps add up."""

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Floats
from compute.breakeven.smile import Smile, smile_through
from compute.risk.greeks import cash_delta
from compute.risk.perturbed import STICKY_DELTA, ExpiryMarket, Perturbed, floored
from compute.risk.revaluation import Revaluation
from compute.surface.market import MarketSurface
from compute.time import CalendarTime

# In the order in which they are taken.
MARKET_STEPS = ("time", "rates", "delta", "gamma", "atm_vol", "skew", "convexity", "smile")

_WIDEST_WING = 0.5
# A parabola through three points says nothing of the far wings, so its change is held flat beyond this many
# standard deviations.
REACH = 4.0


def explain(
    before: Revaluation, after: Revaluation, old: MarketSurface, new: MarketSurface, elapsed: CalendarTime
) -> dict[str, Floats]:
    """Each step's P&L by leg. `before` and `after` are the same legs, as they stand in `old` and in `new`.

    The smile moves with the forward in the spot's step, since the later steps compare equal ln(K/F).
    """
    aged = Perturbed(old, elapsed=elapsed)
    refinanced = replace(aged, curve=new.curve)
    start, later, financed = (before.values(each)[0] for each in (Perturbed(old), aged, refinanced))
    linear = np.empty_like(start)
    for legs, group in before.groups:
        linear[legs] = cash_delta(group, refinanced, STICKY_DELTA) * (new.spot / old.spot - 1)
    moved = after.values(Perturbed(new, np.ones(4), _OneParameterAtATime(aged)))
    end = after.values(Perturbed(new))[0]
    values = [start, later, financed, financed + linear * before.quantities, *moved, end]
    return dict(zip(MARKET_STEPS, np.diff(values, axis=0), strict=True))


@dataclass(frozen=True)
class _OneParameterAtATime:
    """Four smiles: the old one, and then with the new ATM vol, skew and convexity in turn."""

    aged: Perturbed

    def __call__(self, new: ExpiryMarket, x: Floats) -> Floats:
        old = self.aged.at(CalendarTime(new.years + self.aged.elapsed.years))
        wing = min(old.deviation, _WIDEST_WING)
        was, now = (_parabola(each, wing) for each in (old, new))
        turns = was, replace(was, atm_vol=now.atm_vol), replace(now, convexity=was.convexity), now
        near = np.clip(x[0], -REACH * old.deviation, REACH * old.deviation)
        return floored(old.vols(x[0]), np.array([smile.vol(near) - was.vol(near) for smile in turns]))


def _parabola(expiry: ExpiryMarket, wing: float) -> Smile:
    down, middle, up = expiry.vols(np.log([1 - wing, 1.0, 1 + wing]))
    return smile_through(down, middle, up, wing)
