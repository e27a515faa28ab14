"""The sections that describe one scenario. A key left out is None here, and takes its default when built."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from compute.time import tenor_years
from pipeline.settings.section import Section

MAX_STEPS = 25_200
MAX_MATURITY = 30.0
MAX_VOL = 5.0
MAX_LEGS = 64

# Keys whose value is itself a list, for `expand_axes`.
WHOLE_LISTS = ("world.schedule", "position.structure")


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _as_decimal(limit: float) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, int | float) and abs(value) > limit:
            raise ValueError(f"{value:g} is past the limit of {limit:g}. Write it as a decimal: 0.05 for 5%")
        return _not_a_flag(value)

    return BeforeValidator(check)


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]
Vol = Annotated[float, _as_decimal(MAX_VOL)]
Rate = Annotated[float, _as_decimal(1.0)]


def key(unit: str, description: str, **limits: Any) -> Any:
    """An optional key. Its unit and description also serve its column in the results."""
    return Field(None, description=description, json_schema_extra={"unit": unit}, **limits)


_ANNUAL = "annual decimal"


class MarketSpec(Section):
    """The marks at the entry: a calibrated day, or a spot, rates and a quadratic smile."""

    underlying: str | None = key("", "Underlying of a calibrated day in the store", min_length=1)
    date: dt.date | None = key("", "The calibrated day; by default the latest")
    spot: Number | None = key("index points", "Spot at the entry; by default 100", gt=0, le=1e9)
    rate: Rate | None = key(_ANNUAL, "Continuous interest rate to maturity; by default 0")
    dividend_yield: Rate | None = key(_ANNUAL, "Continuous dividend yield to maturity; by default 0")
    atm_vol: Vol | None = key(_ANNUAL, "Implied vol at the forward, a", gt=0)
    skew: Number | None = key("vol per log-moneyness", "S in vol(x) = a + S x + C x^2 / (2a); by default 0")
    convexity: Number | None = key("vol^2 per log-moneyness^2", "C in the same formula; by default 0")

    @model_validator(mode="after")
    def _one_kind(self) -> "MarketSpec":
        stated = [name for name, value in self if value is not None and name not in ("underlying", "date")]
        if self.underlying is not None and stated:
            raise ValueError(f"a calibrated day has its own `{stated[0]}`. Remove that key or `underlying`")
        if self.underlying is None and self.date is not None:
            raise ValueError("`date` needs `underlying`")
        if self.underlying is None and self.atm_vol is None:
            raise ValueError("give `atm_vol`, or the `underlying` of a calibrated day")
        return self


class SwitchSpec(Section):
    start: Number = Field(ge=0, le=MAX_MATURITY, description="Years from the entry")
    vol: Vol = Field(gt=0, description="The vol from then on")


class WorldSpec(Section):
    """What moves the spot."""

    model: str | None = key("", "The world's name; by default gbm")
    drift: Rate | None = key(_ANNUAL, "Expected growth of the spot; by default that of the forward")
    steps: Count | None = key("steps", "Steps of each path, a multiple of the hedge's", ge=1, le=MAX_STEPS)
    vol: Vol | None = key(_ANNUAL, "Vol at the entry; by default the market's ATM vol", gt=0)
    schedule: tuple[SwitchSpec, ...] | None = key("", "Later vols of gbm, each with its start in years")
    kappa: Number | None = key("per year", "Speed at which the variance reverts", ge=0, le=1000)
    theta: Number | None = key(
        "annual variance", "Long-run variance; by default vol squared", ge=0, le=MAX_VOL**2
    )
    vol_of_vol: Number | None = key(_ANNUAL, "Heston's xi, or SABR's nu", ge=0, le=10)
    rho: Number | None = key("correlation", "Between the spot and its vol", ge=-1, le=1)
    jump_intensity: Number | None = key("per year", "Expected number of jumps", ge=0, le=1000)
    jump_mean: Number | None = key("log return", "Mean of a jump", ge=-3, le=3)
    jump_std: Number | None = key("log return", "Standard deviation of a jump; by default 0", ge=0, le=3)
    beta: Number | None = key("ratio", "Move of the ATM vol over skew times return; by default fitted")
    alpha: Number | None = key("ratio", "Weight of the convexity term; fitted with beta, or else 0")
    noise: Rate | None = key(
        "share of the ATM vol", "A day's unexplained move; fitted with beta, or else 0", ge=0
    )
    block_days: Count | None = key("trading days", "Length of a bootstrap block; by default 5", ge=1)

    @field_validator("schedule")
    @classmethod
    def _in_order(cls, schedule: tuple[SwitchSpec, ...] | None) -> tuple[SwitchSpec, ...] | None:
        starts = [switch.start for switch in schedule or ()]
        if starts != sorted(set(starts)):
            raise ValueError("each `start` must be later than the one before")
        return schedule


class _Struck(Section):
    strike: Number | None = key("index points", "Strike, or the middle of a structure's strikes", gt=0)
    moneyness: Number | None = key(
        "of the forward", "The same as a share of the forward; by default 1", gt=0, le=20
    )

    @model_validator(mode="after")
    def _one_strike(self) -> "_Struck":
        if self.strike is not None and self.moneyness is not None:
            raise ValueError("give `strike` or `moneyness`, not both")
        return self


class LegSpec(_Struck):
    right: Literal["call", "put", "C", "P"] = Field(description="Call or put")
    quantity: Number = Field(1.0, description="Options bought; negative if sold")


class PositionSpec(_Struck):
    """What is held to maturity."""

    structure: str | None = key("", "The structure's name; `legs` for a list of legs")
    legs: tuple[LegSpec, ...] | None = key("", "The list of legs", min_length=1, max_length=MAX_LEGS)
    side: Literal["long", "short"] | None = key("", "long, the default, or short")
    maturity: Number | None = key("years", "Time to expiry, or a tenor such as 1M", ge=1e-5, le=MAX_MATURITY)
    width: Rate | None = key("of the forward", "From the middle to each wing; by default smiles.wing", gt=0)
    sizing: Literal["unit", "gamma", "vega"] | None = key(
        "", "What one unit is: unit, the default, gamma or vega"
    )
    swap_strike: Vol | None = key(_ANNUAL, "A swap's strike as a vol; by default the market's", gt=0)
    cap: Vol | None = key(_ANNUAL, "The highest realised vol that a swap counts", gt=0)

    @model_validator(mode="before")
    @classmethod
    def _legs_as_structure(cls, values: Any) -> Any:
        if isinstance(values, dict) and "legs" in values and values.get("structure") != "legs":
            raise ValueError("write the list of legs as the value of `structure`")
        if isinstance(values, dict) and isinstance(values.get("structure"), list | tuple):
            return values | {"structure": "legs", "legs": values["structure"]}
        return values

    @field_validator("maturity", mode="before")
    @classmethod
    def _tenor_in_years(cls, maturity: Any) -> Any:
        return tenor_years(maturity.upper()) if isinstance(maturity, str) else maturity


class HedgeSpec(Section):
    """How the position is delta-hedged. A swap takes only `steps`, as its number of returns."""

    rule: str | None = key("", "The rule that gives the delta; by default implied")
    steps: Count | None = key(
        "steps", "Equal intervals to maturity; by default 252 a year", ge=1, le=MAX_STEPS
    )
    vol: Vol | None = key(_ANNUAL, "The vol of the fixed rule", gt=0)
    vol_shift: Vol | None = key(_ANNUAL, "Added to the world's vol by the world_vol rule; by default 0")
    window: Count | None = key("steps", "Returns in the trailing vol; by default 21", ge=1, le=252)
    lambda_: Number | None = key("ratio", "The smile rule's lambda; by default 0", alias="lambda")
    q: Number | None = key("ratio", "The smile rule's q; by default 1")
    trigger: str | None = key("", "When to trade; by default clock")
    move: Rate | None = key("share of the spot", "The move since the last trade that sets off the next", gt=0)
    band: Number | None = key("shares", "How far the hedge may stray from the delta", ge=0)
    risk_aversion: Number | None = key("per index point", "Of the Whalley-Wilmott band", gt=0)
    cost: Number | None = key(
        "share of traded value", "One-way cost: half the spread; by default 0", ge=0, le=0.1
    )


class ScenarioSpec(Section):
    market: MarketSpec
    world: WorldSpec = WorldSpec()
    position: PositionSpec
    hedge: HedgeSpec = HedgeSpec()
