"""From a position section to legs or a swap."""

from collections.abc import Callable
from dataclasses import replace

from compute.pricing import black
from compute.simulation.clock import Clock
from compute.simulation.rules.rule import Leg
from compute.simulation.swaps import Swap, VarianceSwap, VolatilitySwap
from pipeline.specs.keys import Keys, Refusal, Unavailable
from pipeline.studies.simulation.marks import Marks

CALL, PUT = 1.0, -1.0

# The long side of each: per leg, its right, its distance from the middle in widths, and how many are bought.
OPTIONS: dict[str, tuple[tuple[float, int, float], ...]] = {
    "call": ((CALL, 0, 1.0),),
    "put": ((PUT, 0, 1.0),),
    "straddle": ((PUT, 0, 1.0), (CALL, 0, 1.0)),
    "strangle": ((PUT, -1, 1.0), (CALL, 1, 1.0)),
    "risk_reversal": ((PUT, -1, 1.0), (CALL, 1, -1.0)),
    "butterfly": ((PUT, -1, 1.0), (PUT, 0, -1.0), (CALL, 0, -1.0), (CALL, 1, 1.0)),
    "legs": (),
}
SWAPS: dict[str, type[Swap]] = {"variance_swap": VarianceSwap, "volatility_swap": VolatilitySwap}

# Sizing by a Greek is refused where it would take more options than this to make one unit.
_MOST_OPTIONS = 1e4


def swap(name: str, keys: Keys, marks: Marks, steps: int) -> Swap:
    def market_strike() -> float:
        try:
            return marks.variance_swap_vol if name == "variance_swap" else marks.atm_vol
        except Unavailable as error:
            raise Refusal(f"a variance swap with no `position.swap_strike` {error}") from error

    return SWAPS[name](keys.take("swap_strike", market_strike), _side(keys), steps, keys.take("cap", None))


def legs(
    name: str, keys: Keys, marks: Marks, clock: Clock, vol_at: Callable[[float], float]
) -> tuple[Leg, ...]:
    terms = _listed(keys, clock) if name == "legs" else _named(name, keys, marks, clock)
    side = _side(keys)
    unit = tuple(Leg(sign, at, side * quantity, vol_at(at)) for sign, at, quantity in terms)
    sizing = keys.take("sizing", "unit")
    if sizing == "gamma":
        return _by_gamma(unit, marks)
    return _by_vega(unit, clock) if sizing == "vega" else unit


def vega(legs: tuple[Leg, ...], clock: Clock) -> float:
    """The change in the legs' value, in index points, per 1.00 of vol."""
    per_forward = sum(leg.quantity * black.vega(1.0, leg.moneyness, clock.maturity, leg.vol) for leg in legs)
    return float(clock.discount * clock.forward * per_forward)


def _side(keys: Keys) -> float:
    return 1.0 if keys.take("side", "long") == "long" else -1.0


def _listed(keys: Keys, clock: Clock) -> list[tuple[float, float, float]]:
    return [
        (
            CALL if leg.right in ("call", "C") else PUT,
            leg.strike / clock.forward if leg.strike else leg.moneyness or 1.0,
            leg.quantity,
        )
        for leg in keys.take("legs")
    ]


def _named(name: str, keys: Keys, marks: Marks, clock: Clock) -> list[tuple[float, float, float]]:
    if keys.given("strike"):
        middle = keys.note("moneyness", keys.take("strike") / clock.forward)
    else:
        middle = keys.take("moneyness", 1.0)
        keys.note("strike", middle * clock.forward)
    width = keys.take("width", marks.wing) if any(place for _, place, _ in OPTIONS[name]) else 0.0
    if width >= middle:
        raise Refusal(f"a `position.width` of {width:g} puts the lower strike at or below zero. Narrow it")
    return [(sign, middle + place * width, quantity) for sign, place, quantity in OPTIONS[name]]


def _by_gamma(legs: tuple[Leg, ...], marks: Marks) -> tuple[Leg, ...]:
    """Each option is replaced by as many as have the cash gamma of one at the forward, as in Sepp's tables."""
    wanted = float(black.cash_gamma(1.0, 1.0, marks.maturity, marks.atm_vol))
    sized = []
    for leg in legs:
        own = float(black.cash_gamma(1.0, leg.moneyness, marks.maturity, leg.vol))
        if own * _MOST_OPTIONS < wanted:
            raise Refusal(
                f"the option at {leg.moneyness:.1%} of the forward has almost no gamma to size it by. "
                "Narrow `position.width`, or change `position.sizing`"
            )
        sized.append(replace(leg, quantity=leg.quantity * wanted / own))
    return tuple(sized)


def _by_vega(legs: tuple[Leg, ...], clock: Clock) -> tuple[Leg, ...]:
    own = abs(vega(legs, clock))
    if own * _MOST_OPTIONS < clock.forward * clock.maturity**0.5:
        raise Refusal("the position has almost no vega to size it by. Change `position.sizing`")
    return tuple(replace(leg, quantity=leg.quantity / own) for leg in legs)
