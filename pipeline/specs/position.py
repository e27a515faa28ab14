"""The `[position]` of a sweep or a backtest."""

from typing import Any, Literal

from pydantic import Field, StrictBool, field_validator, model_validator

from compute.instruments.option import CALL, PUT
from compute.instruments.position import Share
from compute.instruments.structures import SWAPS
from compute.time import tenor_years
from pipeline.settings.table import TomlTable
from pipeline.specs.fields import ANNUAL, MAX_MATURITY, Count, Number, Rate, Vol, key
from pipeline.specs.recipe import Ingredient, OptionTerms, SwapTerms

MAX_LEGS = 64
UNDERLYING = "underlying"


class _Terms(TomlTable):
    strike: Number | None = key("index points", "Strike, or the middle of a structure's strikes", gt=0)
    moneyness: Number | None = key(
        "of the reference", "The same as a share of the reference level; by default 1", gt=0, le=20
    )
    maturity: Number | None = key("years", "Time to expiry, or a tenor such as 1M", ge=1e-5, le=MAX_MATURITY)
    swap_strike: Vol | None = key(ANNUAL, "A swap's strike as a vol; by default the market's", gt=0)
    cap: Vol | None = key(ANNUAL, "The highest realised vol that a swap counts", gt=0)
    delta: Rate | None = key(
        "forward delta", "With no sign, in place of a strike; for a structure with wings, of each", gt=0, lt=1
    )
    zero_cost: StrictBool | None = key(
        "", "Whether the strike is the one at which the options cost nothing in all"
    )
    fair_strike: Literal["atm", "zero_d2"] | None = key(
        "", "A volatility swap's market vol: atm, the default, or zero_d2"
    )
    weighted_by: Literal["close", "previous_close"] | None = key(
        "", "The spot that weighs a gamma swap's return: close, the default, or previous_close"
    )
    lowest: Number | None = key(
        "share", "Lower end of a corridor, of the spot; or of a strip, of the reference", gt=0, le=20
    )
    highest: Number | None = key("share", "The upper end", gt=0, le=20)

    @field_validator("maturity", "far_maturity", "exit", "start", mode="before", check_fields=False)
    @classmethod
    def _tenor_in_years(cls, maturity: Any) -> Any:
        return tenor_years(maturity.upper()) if isinstance(maturity, str) else maturity

    @model_validator(mode="after")
    def _one_strike(self) -> "_Terms":
        if self.strike is not None and self.moneyness is not None:
            raise ValueError("give `strike` or `moneyness`, not both")
        if self.delta is not None and (self.strike or self.moneyness):
            raise ValueError("give `delta` or a strike, not both")
        if self.lowest and self.highest and self.lowest >= self.highest:
            raise ValueError("`lowest` must be below `highest`")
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
        own: tuple[str, ...] = ("maturity", "zero_cost") if self.right else ()
        own += ("strike", "moneyness", "delta") if self.right and not self.zero_cost else ()
        if self.instrument in SWAPS:
            own += ("swap_strike", "maturity", *SWAPS[self.instrument].own_terms)
        if idle := [name for name in _Terms.model_fields if getattr(self, name) and name not in own]:
            raise ValueError(f"`{idle[0]}` has no effect on this leg. Remove it")
        return self

    @property
    def sign(self) -> float:
        return CALL if self.right in ("call", "C") else PUT

    def ingredient(self) -> Ingredient:
        if self.instrument is None:
            return Ingredient(
                OptionTerms(
                    self.sign, self.strike, self.moneyness or 1.0, 0.0, self.delta, bool(self.zero_cost)
                ),
                self.quantity,
                self.maturity,
            )
        if self.instrument in SWAPS:
            kind = SWAPS[self.instrument]
            own = tuple((name, value) for name in kind.own_terms if (value := getattr(self, name)))
            return Ingredient(SwapTerms(kind, self.swap_strike, own), self.quantity, self.maturity)
        return Ingredient(Share(), self.quantity)


class PathOptionSpec(TomlTable):
    """The keys of forward starts, cliquets and timers."""

    start: Number | None = key(
        "years", "From the entry to a forward start's or a cliquet's first fixing", ge=1e-5, le=MAX_MATURITY
    )
    forward_skew: Number | None = key(
        "ratio", "The smile charged for a later period, over today's of its tenor; by default 1", ge=-5, le=5
    )
    vol_of_vol: Number | None = key(ANNUAL, "That charged for the forward vol; by default 0", ge=0, le=3)
    variance_hedge: StrictBool | None = key("", "Whether forward variance offsets a forward start's vega")
    periods: Count | None = key("periods", "Of a cliquet, all of one length", ge=1, le=120)
    period_floor: Rate | None = key("return", "The least that a period counts", gt=-1)
    period_cap: Rate | None = key("return", "The most that a period counts", gt=-1)
    sum_floor: Number | None = key("return", "The least that a cliquet pays", ge=-10, le=10)
    sum_cap: Number | None = key("return", "The most that a cliquet pays", ge=-10, le=10)
    budget: Number | None = key("total variance", "At which a timer expires", ge=1e-6, le=4)
    overshoot_charge: StrictBool | None = key(
        "", "Whether a timer's price includes its last return's overshoot; by default it does"
    )


class PositionSpec(PathOptionSpec, _Terms):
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
    far_maturity: Number | None = key(
        "years", "A calendar's far expiry, or a tenor", ge=1e-5, le=MAX_MATURITY
    )
    weighting: Literal["root_time", "vega", "gamma"] | None = key(
        "", "What a calendar is flat to: root_time, the default, vega or gamma"
    )
    spacing: Rate | None = key("of the reference", "Between a strip's strikes; by default 0.025", ge=0.001)
    exit: Number | None = key(
        "years", "From the entry to the sale of whatever is still alive, or a tenor", ge=1e-5, le=MAX_MATURITY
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
        solved = [leg for leg in legs or () if leg.zero_cost]
        if len(solved) > 1 or any(leg.quantity == 0 for leg in solved):
            raise ValueError("only one leg can be `zero_cost`, and it needs a quantity")
        return legs
