"""The `[position]` of a sweep or a backtest."""

from dataclasses import replace
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from compute.instruments.option import CALL, PUT
from compute.instruments.position import Share
from compute.instruments.structures import STRUCTURES
from compute.instruments.swaps import SWAPS
from compute.time import tenor_years
from pipeline.settings.section import Section
from pipeline.specs.fields import ANNUAL, MAX_MATURITY, Number, Rate, Vol, key
from pipeline.specs.keys import Keys
from pipeline.specs.recipe import Ingredient, OptionTerms, Recipe, SwapTerms

MAX_LEGS = 64
UNDERLYING = "underlying"


class _Terms(Section):
    strike: Number | None = key("index points", "Strike, or the middle of a structure's strikes", gt=0)
    moneyness: Number | None = key(
        "of the reference", "The same as a share of the reference level; by default 1", gt=0, le=20
    )
    maturity: Number | None = key("years", "Time to expiry, or a tenor such as 1M", ge=1e-5, le=MAX_MATURITY)
    swap_strike: Vol | None = key(ANNUAL, "A swap's strike as a vol; by default the market's", gt=0)
    cap: Vol | None = key(ANNUAL, "The highest realised vol that a swap counts", gt=0)

    @field_validator("maturity", mode="before")
    @classmethod
    def _tenor_in_years(cls, maturity: Any) -> Any:
        return tenor_years(maturity.upper()) if isinstance(maturity, str) else maturity

    @model_validator(mode="after")
    def _one_strike(self) -> "_Terms":
        if self.strike is not None and self.moneyness is not None:
            raise ValueError("give `strike` or `moneyness`, not both")
        return self


class LegSpec(_Terms):
    right: Literal["call", "put", "C", "P"] | None = Field(None, description="Makes the leg an option")
    instrument: str | None = Field(None, description="For any other leg: underlying, or the name of a swap")
    quantity: Number = Field(1.0, description="Units bought; negative if sold")

    @model_validator(mode="after")
    def _one_instrument(self) -> "LegSpec":
        others = (UNDERLYING, *SWAPS)
        if (self.right is None) == (self.instrument is None) or self.instrument not in (None, *others):
            raise ValueError(f"a leg needs a `right`, or else an `instrument` from {', '.join(others)}")
        own: tuple[str, ...] = ("strike", "moneyness", "maturity") if self.right else ()
        own += ("swap_strike", "cap", "maturity") if self.instrument in SWAPS else ()
        if idle := [name for name in _Terms.model_fields if getattr(self, name) and name not in own]:
            raise ValueError(f"`{idle[0]}` has no effect on this leg. Remove it")
        return self

    @property
    def sign(self) -> float:
        return CALL if self.right in ("call", "C") else PUT

    def ingredient(self) -> Ingredient:
        if self.instrument is None:
            return Ingredient(
                OptionTerms(self.sign, self.strike, self.moneyness or 1.0), self.quantity, self.maturity
            )
        if self.instrument in SWAPS:
            return Ingredient(
                SwapTerms(SWAPS[self.instrument], self.swap_strike, self.cap), self.quantity, self.maturity
            )
        return Ingredient(Share(), self.quantity)


class PositionSpec(_Terms):
    """What is held."""

    structure: str | None = key("", "The structure's name; `legs` for a list of legs")
    legs: tuple[LegSpec, ...] | None = key("", "The list of legs", min_length=1, max_length=MAX_LEGS)
    side: Literal["long", "short"] | None = key("", "long, the default, or short")
    width: Rate | None = key("of the reference", "From the middle to each wing", gt=0)
    reference: Literal["forward", "spot", "forward_without_dividends"] | None = key(
        "", "The level that moneyness and width multiply; by default the forward"
    )
    sizing: Literal["unit", "gamma", "vega"] | None = key(
        "", "What one unit is: unit, the default, gamma or vega"
    )
    spread: Number | None = key(
        "share", "Share of the way from mid to bid or ask that a quoted leg pays; by default 0", ge=0, le=10
    )
    vol_spread: Number | None = key(
        ANNUAL, "Vol paid away from the mark on any other leg; by default 0", ge=0, lt=0.25
    )

    @model_validator(mode="before")
    @classmethod
    def _legs_as_structure(cls, values: Any) -> Any:
        if isinstance(values, dict) and "legs" in values and values.get("structure") != "legs":
            raise ValueError("write the list of legs as the value of `structure`")
        if isinstance(values, dict) and isinstance(values.get("structure"), list | tuple):
            return values | {"structure": "legs", "legs": values["structure"]}
        return values

    @field_validator("legs")
    @classmethod
    def _something_expires(cls, legs: tuple[LegSpec, ...] | None) -> tuple[LegSpec, ...] | None:
        if legs and all(leg.instrument == UNDERLYING for leg in legs):
            raise ValueError("the underlying alone never expires. Add an option or a swap")
        return legs


def read_position(keys: Keys, width: float) -> Recipe:
    """`width` is the default for a structure with wings."""
    name, _ = keys.choose("structure", {**STRUCTURES, "legs": None, **SWAPS})
    if name in SWAPS:
        legs = [
            Ingredient(SwapTerms(SWAPS[name], keys.take("swap_strike", None), keys.take("cap", None)), 1.0)
        ]
    elif name in STRUCTURES:
        legs = _named(name, keys, width)
    else:
        legs = [leg.ingredient() for leg in keys.take("legs")]
    side = 1.0 if keys.take("side", "long") == "long" else -1.0
    recipe = Recipe(
        tuple(replace(leg, quantity=side * leg.quantity) for leg in legs), keys.take("maturity", None)
    )
    if name in SWAPS:
        return recipe
    return replace(recipe, reference=keys.take("reference", "forward"), sizing=keys.take("sizing", "unit"))


def _named(name: str, keys: Keys, default_width: float) -> list[Ingredient]:
    strike, moneyness = (
        (keys.take("strike"), 1.0) if keys.given("strike") else (None, keys.take("moneyness", 1.0))
    )
    width = keys.take("width", default_width) if any(rung.place for rung in STRUCTURES[name]) else 0.0
    return [
        Ingredient(OptionTerms(rung.sign, strike, moneyness, rung.place * width), rung.quantity)
        for rung in STRUCTURES[name]
    ]
