"""The named structures, each by its long side."""

from dataclasses import dataclass

from compute.arrays import Real
from compute.instruments.option import CALL, PUT
from compute.instruments.swaps import Swap, VarianceSwap, VolatilitySwap
from compute.instruments.weighted_swaps import CorridorSwap, GammaSwap


@dataclass(frozen=True)
class Rung:
    """`quantity` options, struck `place` widths from the structure's middle."""

    sign: float
    place: int
    quantity: float


STRUCTURES: dict[str, tuple[Rung, ...]] = {
    "call": (Rung(CALL, 0, 1),),
    "put": (Rung(PUT, 0, 1),),
    "straddle": (Rung(PUT, 0, 1), Rung(CALL, 0, 1)),
    "strangle": (Rung(PUT, -1, 1), Rung(CALL, 1, 1)),
    "risk_reversal": (Rung(PUT, -1, 1), Rung(CALL, 1, -1)),
    "butterfly": (Rung(PUT, -1, 1), Rung(PUT, 0, -1), Rung(CALL, 0, -1), Rung(CALL, 1, 1)),
    "overwrite": (Rung(CALL, 0, -1),),
    "underwrite": (Rung(PUT, 0, -1),),
    "collar": (Rung(PUT, -1, 1), Rung(CALL, 1, -1)),
}

# Ways to hold the index, with the spot as capital: the units of the underlying beside the options. The rest is cash.
OVERLAYS = {"overwrite": 1.0, "underwrite": 0.0, "collar": 1.0}

SWAPS: dict[str, type[Swap]] = {
    "variance_swap": VarianceSwap,
    "volatility_swap": VolatilitySwap,
    "gamma_swap": GammaSwap,
    "corridor_swap": CorridorSwap,
}

# Held long, they gain when the break-even vol is higher, the skew steeper and the convexity higher than implied.
SMILE_TRADES = ("straddle", "risk_reversal", "butterfly")


def cash_gammas(structure: str, atm_vol: Real, width: Real) -> dict[int, Real]:
    """The cash gamma F^2 V_FF / 2 at each place of one of `SMILE_TRADES`: Sepp (2010), tables 1 to 3.

    A delta-hedged call and put of one strike earn the same, so they count together.
    """
    unit = {"straddle": 1 / 2, "risk_reversal": 1 / (4 * width * atm_vol), "butterfly": 1 / (2 * width**2)}
    gammas: dict[int, Real] = {}
    for rung in STRUCTURES[structure]:
        gammas[rung.place] = gammas.get(rung.place, 0.0) + rung.quantity * unit[structure]
    return gammas
