"""The keys of a backtest file."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline.conventions.underlyings import canonical_name
from pipeline.errors import InputError
from pipeline.settings.documents import validate
from pipeline.settings.section import Section
from pipeline.specs.axes import expand_axes
from pipeline.studies.backtest.rolls import Cycle
from pipeline.studies.simulation.spec import MAX_LEGS, WHOLE_LISTS, Count, Number, Rate
from pipeline.studies.simulation.structures import CALL, OPTIONS

MAX_SCENARIOS = 500


class Financing(Section):
    rate: Rate | None = Field(None, description="A constant rate in place of the stored curves")
    dividend_yield: Rate | None = Field(None, description="A constant yield in place of the forward's own")


class Roll(Section):
    cycle: Cycle = Field("monthly", description="The expiries that are traded")


class Leg(Section):
    right: Literal["call", "put", "C", "P"] = Field(description="Call or put")
    moneyness: Number = Field(1.0, gt=0, le=5, description="Strike over the reference level")
    quantity: Number = Field(1.0, description="Options bought; negative if sold")

    @field_validator("quantity")
    @classmethod
    def _not_zero(cls, quantity: float) -> float:
        if quantity == 0:
            raise ValueError("a leg's quantity cannot be 0; remove the leg")
        return quantity


class Position(Section):
    structure: str = Field(description="The structure's name; `legs` for a list of legs")
    legs: tuple[Leg, ...] | None = Field(
        None, min_length=1, max_length=MAX_LEGS, description="The list of legs"
    )
    side: Literal["long", "short"] = Field("long", description="Short reverses every leg")
    moneyness: Number = Field(1.0, gt=0, le=5, description="Middle strike over the reference level")
    width: Rate = Field(0.05, gt=0, description="From the middle to each wing, over the reference level")
    reference: Literal["forward", "spot", "forward_without_dividends"] = Field(
        "forward", description="The level that moneyness multiplies"
    )
    spread: Number = Field(
        0.0, ge=0, le=10, description="Share of the way from mid to bid or ask that is paid"
    )
    vol_spread: Number = Field(
        0.0, ge=0, lt=0.25, description="Vol paid away from the mark on an unquoted leg"
    )

    @model_validator(mode="before")
    @classmethod
    def _legs_as_structure(cls, values: Any) -> Any:
        if isinstance(values, dict) and "legs" in values:
            raise ValueError("write the list of legs as the value of `structure`")
        if isinstance(values, dict) and isinstance(values.get("structure"), list):
            return values | {"structure": "legs", "legs": values["structure"]}
        return values

    @model_validator(mode="after")
    def _tradable(self) -> Self:
        if not self.legs and not OPTIONS.get(self.structure):
            named = ", ".join(name for name, legs in OPTIONS.items() if legs)
            raise ValueError(
                f"the structure `{self.structure}` is not known. Give a list of legs, or one of {named}"
            )
        if self.has_wings and self.width >= self.moneyness:
            raise ValueError("`width` puts the lower strike at or below zero. Narrow it")
        return self

    @property
    def has_wings(self) -> bool:
        return any(place for _, place, _ in OPTIONS[self.structure])

    def held(self) -> tuple[Leg, ...]:
        """The legs with the side applied, and C or P as their right."""
        terms = [(leg.right in ("call", "C"), leg.moneyness, leg.quantity) for leg in self.legs or ()] or [
            (sign == CALL, self.moneyness + place * self.width, quantity)
            for sign, place, quantity in OPTIONS[self.structure]
        ]
        side = 1 if self.side == "long" else -1
        return tuple(
            Leg.model_construct(right="C" if is_call else "P", moneyness=moneyness, quantity=side * quantity)
            for is_call, moneyness, quantity in terms
        )


class Hedge(Section):
    rule: Literal["implied", "trailing", "forecast", "smile", "min_variance", "none"] = Field(
        "implied", description="The delta that is hedged at each snapshot"
    )
    calendar_days: Count = Field(30, ge=10, le=3650, description="Window of the trailing vol")
    lag: Count = Field(0, ge=0, le=252, description="Trading days by which the trailing vol is late")
    beta: Number | None = Field(
        None, ge=-10, le=10, description="A constant beta in place of the trailing one"
    )
    cost: Number = Field(0.0, ge=0, le=0.1, description="One-way cost, as a share of the value traded")


class Sizing(Section):
    rule: Literal["fixed", "egarch"] = Field("fixed", description="One unit, or by implied less forecast vol")
    forecast: Literal["average", "final_week"] = Field("average", description="The weeks that are forecast")
    half_below: Rate = Field(0.02, description="Half size below this edge in vol")
    double_above: Rate = Field(0.05, description="Double size above this edge in vol")
    capital: Number | None = Field(None, gt=0, le=10, description="Share of spot, in place of half the hedge")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.half_below > self.double_above:
            raise ValueError("`half_below` is above `double_above`; swap them")
        return self


class Backtest(Section):
    """One scenario of a backtest file."""

    underlying: str = Field(min_length=1, description="The underlying whose history is traded")
    start: dt.date | None = Field(None, description="No trade is entered before this day")
    end: dt.date | None = Field(None, description="No data after this day is used")
    market: Financing = Financing()
    roll: Roll = Roll()
    position: Position
    hedge: Hedge = Hedge()
    sizing: Sizing = Sizing()

    _canonical = field_validator("underlying")(canonical_name)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("`start` is after `end`; swap them")
        return self

    def parameters(self) -> dict[str, Any]:
        """Every key as `<section>_<key>`; None for those that this scenario does not use."""
        flat: dict[str, Any] = {}
        for name, value in self:
            flat |= (
                {f"{name}_{key}": each for key, each in value}
                if isinstance(value, Section)
                else {name: value}
            )
        legs = (f"{leg.quantity:+g} {leg.right} {leg.moneyness:g}" for leg in self.position.legs or ())
        flat["position_legs"] = ", ".join(legs) or None
        return flat | {key.replace(".", "_"): None for key in self.unused_keys()}

    def unused_keys(self) -> set[str]:
        used = {
            "position.moneyness": self.position.legs is None,
            "position.width": self.position.has_wings,
            "hedge.calendar_days": self.hedge.rule == "trailing",
            "hedge.lag": self.hedge.rule == "trailing",
            "hedge.beta": self.hedge.rule == "min_variance",
            "hedge.cost": self.hedge.rule != "none",
            "sizing.forecast": self.sizing.rule == "egarch",
            "sizing.half_below": self.sizing.rule == "egarch",
            "sizing.double_above": self.sizing.rule == "egarch",
        }
        return {key for key, is_used in used.items() if not is_used}


def read_backtests(document: Mapping[str, Any], source: str) -> tuple[Backtest, ...]:
    """The distinct scenarios of a file. An axis over a key that a rule ignores does not repeat that rule."""
    points = expand_axes(document, source, MAX_SCENARIOS, WHOLE_LISTS)
    distinct: dict[tuple[Any, ...], Backtest] = {}
    for point in points:
        scenario = validate(Backtest, point, source)
        distinct.setdefault((*scenario.parameters().values(), scenario.position.legs), scenario)
    for unused in sorted(set.intersection(*(each.unused_keys() for each in distinct.values()))):
        section, key = unused.split(".")
        if key in document.get(section, ()):
            raise InputError(f"{source}: `{unused}` has no effect with the rest of [{section}]. Remove it.")
    return tuple(distinct.values())
