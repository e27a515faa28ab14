"""The keys of an allocation file, and the simulated instruments that they describe."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, field_validator

from pipeline.errors import InputError
from pipeline.settings.documents import validate
from pipeline.settings.table import TomlTable
from pipeline.specs.axes import expand_axes
from pipeline.specs.fields import Count, Rate
from pipeline.specs.hedge import HedgeSpec
from pipeline.specs.keys import Refusal
from pipeline.studies.simulation.build import Scenario, ScenarioBuilder
from pipeline.studies.simulation.spec import WHOLE_LISTS, ScenarioSpec

MAX_MARKETS = 20
MAX_MODELS = 256  # of one market
MAX_TARGETS = 200

INSTRUMENTS = ("straddle", "variance_swap")

Case = Literal["worst", "average"]

# Keys of a market's table that describe its variance swap.
_SWAP_KEYS = ("swap_strike", "cap")


class Allocation(TomlTable):
    target: tuple[Rate, ...] = Field(
        min_length=1, max_length=MAX_TARGETS, description="Mean returns required"
    )
    case: tuple[Case, ...] = Field(("worst",), min_length=1, description="How a market's models are combined")
    cash_return: Rate | None = Field(
        None, description="Return of cash over one maturity, if cash may be held"
    )
    maturity: Any = Field("1M", description="Of every instrument: years, or a tenor")
    paths: Count | None = Field(None, ge=2, le=10**9, description="Paths per model")
    seed: Count | None = Field(None, ge=0, lt=2**63, description="Seed of the random numbers")
    hedge: HedgeSpec = HedgeSpec()
    markets: dict[str, dict[str, Any]] = Field(min_length=1, max_length=MAX_MARKETS, description="By name")

    @field_validator("target", "case", mode="before")
    @classmethod
    def _as_axis(cls, value: Any) -> Any:
        return value if isinstance(value, list) else [value]


@dataclass(frozen=True)
class Model:
    """One market in one world. `instruments` are in the order of `INSTRUMENTS`, and share their paths."""

    market: str
    number: int
    world: str
    instruments: tuple[Scenario, ...]


def build_models(spec: Allocation, source: str, builder: ScenarioBuilder) -> list[Model]:
    models: list[Model] = []
    for name, table in spec.markets.items():
        place = f"{source}, market `{name}`"
        distinct: dict[tuple[Any, ...], Model] = {}
        for worlds in _worlds(table.get("worlds"), place):
            built = [(world, _instruments(spec, table, world, place, builder)) for world in worlds]
            _refuse_idle_keys("world", worlds[0], [straddle for _, (straddle, _) in built], place)
            for world, instruments in built:
                used = instruments[0].columns
                label = ", ".join(
                    f"{key} = {value}" for key, value in world.items() if f"world_{key}" in used
                )
                distinct.setdefault(tuple(used.items()), Model(name, len(distinct), label, instruments))
        if len(distinct) > MAX_MODELS:
            raise InputError(
                f"{place}: {len(distinct):,} models, past the limit of {MAX_MODELS}. Shorten its lists."
            )
        models += distinct.values()
    hedge = spec.hedge.model_dump(exclude_none=True, by_alias=True)
    _refuse_idle_keys("hedge", hedge, [model.instruments[0] for model in models], source)
    return models


def _worlds(tables: Any, place: str) -> Iterator[list[dict[str, Any]]]:
    """The grid of each of a market's world tables."""
    tables = [tables] if isinstance(tables, dict) else tables
    if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{place}: it needs at least one [[markets.NAME.worlds]] table. Add one.")
    for table in tables:
        yield [point["world"] for point in expand_axes({"world": table}, place, MAX_MODELS, WHOLE_LISTS)]


def _instruments(
    spec: Allocation, table: Mapping[str, Any], world: Mapping[str, Any], place: str, builder: ScenarioBuilder
) -> tuple[Scenario, ...]:
    market = {key: value for key, value in table.items() if key not in ("worlds", *_SWAP_KEYS)}
    shared = {"market": market, "world": world, "hedge": spec.hedge}
    short = {"side": "short", "maturity": spec.maturity}
    swap = {key: table[key] for key in _SWAP_KEYS if key in table}
    positions = (short | {"structure": "straddle"}, short | swap | {"structure": "variance_swap"})
    try:
        return tuple(
            builder.build(validate(ScenarioSpec, shared | {"position": each}, place)) for each in positions
        )
    except (Refusal, InputError) as refusal:
        message = f"{place}: {refusal}." if isinstance(refusal, Refusal) else str(refusal)
        # This file has no [position]: those keys are at its top, or in the market's table.
        raise InputError(message.replace("`position.", "`")) from refusal


def _refuse_idle_keys(section: str, given: Mapping[str, Any], scenarios: list[Scenario], place: str) -> None:
    for key in given:
        if not any(f"{section}_{key}" in scenario.columns for scenario in scenarios):
            raise InputError(f"{place}: `{section}.{key}` has no effect with the keys beside it. Remove it.")
