"""Markets whose smile is known exactly."""

from dataclasses import dataclass, field

import numpy as np

from compute.breakeven.smile import Smile
from compute.instruments.position import Leg, Position
from compute.risk.revaluation import Revaluation
from compute.surface.market import Curve, MarketSurface
from compute.surface.surface import Surface


@dataclass(frozen=True, eq=False)
class Parabola(Surface):
    """Sepp's smile at every maturity, level beyond 50% each way, with a `ripple` that no parabola has."""

    smile: Smile = field(default_factory=lambda: Smile(0.2, 0.0, 0.0))
    ripple: object = None

    def implied_vol(self, maturity, log_moneyness):
        vols = self.smile.vol(np.clip(log_moneyness, -0.5, 0.5))
        return vols + self.ripple(np.asarray(log_moneyness)) if self.ripple else vols

    def local_vol(self, maturity, log_moneyness):
        raise NotImplementedError

    def covers(self, maturity, log_moneyness):
        raise NotImplementedError


def market(spot=100.0, vol=0.2, skew=0.0, convexity=0.0, rate=0.05, dividend_yield=0.02, ripple=None):
    return MarketSurface(
        spot, Curve.flat(rate, dividend_yield), Parabola(Smile(vol, skew, convexity), ripple)
    )


def revaluation(*instruments, quantities=None, **options):
    quantities = quantities or [1.0] * len(instruments)
    return Revaluation(Position(tuple(map(Leg, instruments, quantities))), **options)
