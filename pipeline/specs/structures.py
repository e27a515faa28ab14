"""From the name of a structure, and the keys that go with it, to a recipe."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from compute.instruments.option import CALL
from compute.instruments.position import Share
from compute.instruments.structures import OVERLAYS, STRUCTURES, SWAPS
from compute.instruments.swaps import Swap, VarianceSwap
from pipeline.specs.keys import Keys, Refusal
from pipeline.specs.path_options import PATH_OPTIONS
from pipeline.specs.recipe import Ingredient, OptionTerms, Recipe, StripTerms, SwapTerms

_MOST_STRIP_STRIKES = 400
# In these the call can pay for the put.
_CAN_COST_NOTHING = ("risk_reversal", "collar")


def read_position(keys: Keys, width: float) -> Recipe:
    """`width` is the default for a structure with wings."""
    readers: dict[str, Callable[[Keys], Recipe]] = {name: partial(_named, name, width) for name in STRUCTURES}
    readers |= {name: partial(_swap, kind) for name, kind in SWAPS.items()}
    _, reader = keys.choose("structure", readers | COMPOSITES | PATH_OPTIONS | {"legs": _legs})
    recipe = reader(keys)
    side = 1.0 if keys.take("side", "long") == "long" else -1.0
    legs = tuple(replace(leg, quantity=side * leg.quantity) for leg in recipe.legs)
    return replace(recipe, legs=legs, maturity=keys.take("maturity", None), exit=keys.take("exit", None))


def _sized(keys: Keys, *legs: Ingredient) -> Recipe:
    sizing = keys.take("sizing", "unit")
    if sizing == "gamma" and any(isinstance(leg.terms, OptionTerms) and leg.terms.zero_cost for leg in legs):
        raise Refusal('`position.sizing` = "gamma" would undo `zero_cost`. Remove one of them')
    return Recipe(legs, None, keys.take("reference", "forward"), sizing)


def _legs(keys: Keys) -> Recipe:
    return _sized(keys, *(leg.ingredient() for leg in keys.take("legs")))


def _middle(keys: Keys) -> tuple[float | None, float]:
    return (keys.take("strike"), 1.0) if keys.given("strike") else (None, keys.take("moneyness", 1.0))


def _named(name: str, default_width: float, keys: Keys) -> Recipe:
    rungs = STRUCTURES[name]
    # One option is struck by its delta, and so are wings. A straddle has neither.
    wings = any(rung.place for rung in rungs)
    delta = keys.take("delta", None) if wings or len(rungs) == 1 else None
    strike, moneyness = (None, 1.0) if delta else _middle(keys)
    width = keys.take("width", default_width) if wings and not delta else 0.0
    zero_cost = name in _CAN_COST_NOTHING and keys.take("zero_cost", None)
    legs = [
        Ingredient(
            OptionTerms(
                *(rung.sign, strike, moneyness, rung.place * width),
                delta=delta if rung.place or not wings else None,
                zero_cost=bool(zero_cost) and rung.sign == CALL,
            ),
            rung.quantity,
        )
        for rung in rungs
    ]
    if name in OVERLAYS:
        shares = [Ingredient(Share(), OVERLAYS[name])] if OVERLAYS[name] else []
        return Recipe((*legs, *shares), None, keys.take("reference", "forward"), overlay=True)
    return _sized(keys, *legs)


def _swap(kind: type[Swap], keys: Keys) -> Recipe:
    own = {name: keys.take(name, getattr(kind, name)) for name in kind.own_terms}
    terms = SwapTerms(kind, keys.take("swap_strike", None), tuple(each for each in own.items() if each[1]))
    return Recipe((Ingredient(terms, 1.0),), None)


def _near_and_far(terms: OptionTerms | SwapTerms, keys: Keys) -> tuple[Ingredient, Ingredient]:
    return Ingredient(terms, -1.0), Ingredient(terms, 1.0, keys.take("far_maturity", wanted_by="a calendar"))


def _calendar(keys: Keys) -> Recipe:
    legs = _near_and_far(OptionTerms(CALL, *_middle(keys)), keys)
    return Recipe(
        legs, None, keys.take("reference", "forward"), weighting=keys.take("weighting", "root_time")
    )


def _forward_variance_swap(keys: Keys) -> Recipe:
    return Recipe(_near_and_far(SwapTerms(VarianceSwap), keys), None, weighting="forward_variance")


def _replicated_variance_swap(keys: Keys) -> Recipe:
    strip = StripTerms(keys.take("lowest", 0.8), keys.take("highest", 1.2), keys.take("spacing", 0.025))
    if strip.highest - strip.lowest > _MOST_STRIP_STRIKES * strip.spacing:
        raise Refusal(f"the strip would have over {_MOST_STRIP_STRIKES} strikes. Raise `position.spacing`")
    return replace(_swap(VarianceSwap, keys), reference=keys.take("reference", "forward"), strip=strip)


COMPOSITES: dict[str, Callable[[Keys], Recipe]] = {
    "calendar": _calendar,
    "forward_variance_swap": _forward_variance_swap,
    "replicated_variance_swap": _replicated_variance_swap,
}
