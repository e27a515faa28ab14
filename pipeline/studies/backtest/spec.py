"""The keys of a backtest file."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from compute.hedging.costs import Costs
from compute.hedging.hedger import Hedge
from pipeline.conventions.expiries import Cycle
from pipeline.errors import InputError
from pipeline.settings.documents import validate
from pipeline.settings.table import TomlTable
from pipeline.specs.axes import dotted_keys, expand_axes
from pipeline.specs.fields import Count, Number, Rate
from pipeline.specs.hedge import HedgeSpec, read_hedge
from pipeline.specs.keys import Keys, Refusal, refuse_idle_keys
from pipeline.specs.position import LegSpec, PositionSpec
from pipeline.specs.recipe import Recipe
from pipeline.specs.structures import read_position

MAX_SCENARIOS = 500
# The rules that these names stand for in a backtest.
RULE_ALIASES = {"implied": "sticky_strike", "trailing": "sample_vol"}
_WIDTH = 0.05


class Financing(TomlTable):
    rate: Rate | None = Field(None, description="A constant rate in place of the stored curves")
    dividend_yield: Rate | None = Field(None, description="A constant yield in place of the forward's own")


class Roll(TomlTable):
    cycle: Cycle = Field("monthly", description="The expiries that are traded")
    entry: Literal["next_day", "expiry"] = Field(
        "next_day", description="When a trade follows the one before"
    )
    overlap: Count = Field(
        1, ge=1, le=52, description="Cycles that a trade lasts, and so trades held at once"
    )

    @property
    def trades_a_year(self) -> float:
        """Of one share of the money."""
        return {"weekly": 52, "monthly": 12}.get(self.cycle, 4) / self.overlap


class Sizing(TomlTable):
    rule: Literal["fixed", "egarch"] = Field("fixed", description="One unit, or by implied less forecast vol")
    forecast: Literal["average", "final_week"] = Field("average", description="The weeks that are forecast")
    half_below: Rate = Field(0.02, description="Half size below this edge in vol")
    double_above: Rate = Field(0.05, description="Double size above this edge in vol")
    capital: Number | None = Field(None, gt=0, le=10, description="Share of spot, in place of half the hedge")
    funded: StrictBool | None = Field(
        None, description="Whether the capital, by default the spot, earns interest"
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.half_below > self.double_above:
            raise ValueError("`half_below` is above `double_above`; swap them")
        return self


class BacktestSpec(TomlTable):
    """One point of a backtest file's grid."""

    underlying: str = Field(min_length=1, description="The underlying whose history is traded")
    start: dt.date | None = Field(None, description="No trade is entered before this day")
    end: dt.date | None = Field(None, description="No data after this day is used")
    market: Financing = Financing()
    roll: Roll = Roll()
    position: PositionSpec
    hedge: HedgeSpec = HedgeSpec()
    sizing: Sizing = Sizing()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("`start` is after `end`; swap them")
        return self


@dataclass(frozen=True)
class Backtest:
    """One scenario. `columns` holds each key that shapes it, as `<section>_<key>`, with defaults filled in."""

    spec: BacktestSpec
    recipe: Recipe
    hedge: Hedge
    columns: dict[str, Any]

    @classmethod
    def of(cls, spec: BacktestSpec) -> "Backtest":
        position, hedging = Keys("position", spec.position), Keys("hedge", spec.hedge)
        recipe = read_position(position, _WIDTH)
        if recipe.path_options:
            raise Refusal(
                f'position.structure = "{spec.position.structure}" cannot be backtested: no listed option gives its '
                "price, so its entry and every mark would be a model's guess. Simulate it with `skewline sweep`"
            )
        spec = _with_defaults(spec, recipe)
        spreads = Costs(spread=position.take("spread", 0.0), vol_spread=position.take("vol_spread", 0.0))
        hedge = read_hedge(hedging, recipe, spreads, RULE_ALIASES)
        if spec.position.legs:
            position.note("legs", ", ".join(map(_described, spec.position.legs)))
        sizing = spec.sizing.model_dump(
            include=None if spec.sizing.rule == "egarch" else {"rule", "capital", "funded"}
        )
        sections = {"market": vars(spec.market), "roll": vars(spec.roll), "sizing": sizing}
        columns = {f"{name}_{key}": value for name, keys in sections.items() for key, value in keys.items()}
        columns |= spec.model_dump(include={"underlying", "start", "end"})
        return cls(spec, recipe, hedge, columns | position.used | hedging.used)


def _with_defaults(spec: BacktestSpec, recipe: Recipe) -> BacktestSpec:
    """A way to hold the index is funded, and is never out of the market."""
    funded = recipe.overlay if spec.sizing.funded is None else spec.sizing.funded
    capital = spec.sizing.capital or (1.0 if funded else None)
    entry = "expiry" if recipe.overlay and "entry" not in spec.roll.model_fields_set else spec.roll.entry
    sizing = spec.sizing.model_copy(update={"funded": funded, "capital": capital})
    return spec.model_copy(update={"sizing": sizing, "roll": spec.roll.model_copy(update={"entry": entry})})


def read_backtests(document: Mapping[str, Any], source: str) -> tuple[Backtest, ...]:
    """The distinct scenarios of a file. An axis over a key that a rule ignores does not repeat that rule."""
    distinct: dict[tuple[Any, ...], Backtest] = {}
    for point in expand_axes(document, source, MAX_SCENARIOS, ["position.structure"]):
        try:
            scenario = Backtest.of(validate(BacktestSpec, point, source))
        except Refusal as refusal:
            raise InputError(f"{source}: {refusal}.") from refusal
        distinct.setdefault((*scenario.columns.items(), scenario.recipe), scenario)
    names = [name for name, _ in dotted_keys(document)]
    refuse_idle_keys(names, [scenario.columns for scenario in distinct.values()], source)
    return tuple(distinct.values())


def _described(leg: LegSpec) -> str:
    place = f"at {leg.strike:g}" if leg.strike else f"{leg.moneyness or 1:g}"
    place = "at zero cost" if leg.zero_cost else f"at delta {leg.delta:g}" if leg.delta else place
    option = f"{'C' if leg.sign > 0 else 'P'} {place}"
    maturity = f" in {leg.maturity:.4g} years" if leg.maturity else ""
    return f"{leg.quantity:+g} {leg.instrument or option}{maturity}"
