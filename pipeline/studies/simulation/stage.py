"""`skewline sweep`: every scenario of a spec file's grid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from pipeline.errors import InputError
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.settings.documents import validate
from pipeline.specs.axes import expand_axes
from pipeline.specs.keys import Refusal
from pipeline.store.store import Store
from pipeline.studies.simulation.build import ScenarioBuilder
from pipeline.studies.simulation.cases import Case, Study
from pipeline.studies.simulation.spec import WHOLE_LISTS, Count, ScenarioSpec
from pipeline.tables.schema import Results

MAX_SCENARIOS = 100_000
MAX_PATHS = 10**10
MAX_CORE_HOURS = 100
_BREAK_EVEN_PATHS = 50_000


class SweepSpec(ScenarioSpec):
    """One point of the grid."""

    paths: Count | None = Field(None, ge=2, le=MAX_PATHS, description="Paths per scenario")
    seed: Count | None = Field(None, ge=0, lt=2**63, description="Seed of the random numbers")
    break_even_paths: Count | None = Field(
        None, ge=0, le=MAX_PATHS, description="Paths per break-even; 0 for none"
    )


@dataclass(frozen=True)
class Plan:
    study: Study
    repeats: int  # points of the grid that differ from an earlier one only in keys that they do not use
    inputs: dict[str, str]

    @property
    def scenarios(self) -> int:
        return len(self.study.cases)

    @property
    def seed(self) -> int | None:
        """None if the seed is an axis."""
        seeds = {case.seed for case in self.study.cases}
        return seeds.pop() if len(seeds) == 1 else None

    @property
    def underlyings(self) -> tuple[str, ...]:
        return tuple(
            sorted({name for case in self.study.cases if (name := case.scenario.setting.marks.underlying)})
        )

    def describe(self) -> str:
        cases = self.study.cases
        hedges = sum(case.paths * case.scenario.position.steps for case in cases)
        repeats = f" ({self.repeats:,} more points of the grid would repeat them)" if self.repeats else ""
        return (
            f"{len(cases):,} scenario{'s' * (len(cases) > 1)}{repeats}: {sum(case.paths for case in cases):,} paths "
            f"and {hedges:,} hedging steps. Estimated cost: {_duration(self.study.estimated_seconds)} of one core."
        )


def plan(document: Mapping[str, Any], source: str, store: Store, settings: Settings) -> Plan:
    """Check the whole grid and build its scenarios. Nothing is simulated or written."""
    points = expand_axes(document, source, MAX_SCENARIOS, WHOLE_LISTS)
    builder = ScenarioBuilder(store, settings)
    first = dict(_keys(points[0]))
    axes = sorted({name for point in points for name, value in _keys(point) if value != first.get(name)})
    distinct: dict[tuple[Any, ...], Case] = {}
    for point in points:
        spec, label = validate(SweepSpec, point, source), _label(point, axes)
        try:
            scenario = builder.build(spec)
        except Refusal as refusal:
            raise InputError(f"{source}: {refusal}." + (f" (At {label}.)" if axes else "")) from refusal
        paths, seed = spec.paths or settings.paths, settings.seed if spec.seed is None else spec.seed
        sample = paths, _break_even_paths(spec, paths, source), seed
        case = Case(f"sweep-{len(distinct):05d}", label, scenario, *sample, _tenor(point))
        distinct.setdefault((*sample, *scenario.columns.items()), case)
    cases = list(distinct.values())
    _refuse_idle_keys([*first, *axes], cases, source)
    study = Study(cases)
    if study.estimated_seconds > MAX_CORE_HOURS * 3600:
        raise InputError(
            f"{source}: the sweep would take about {_duration(study.estimated_seconds)} of one core, past the limit "
            f"of {MAX_CORE_HOURS} hours. Lower `paths` or `hedge.steps`, or split it."
        )
    return Plan(study, len(points) - len(cases), builder.markets.inputs)


def run(context: Context, plan: Plan) -> Results:
    return plan.study.run(context, "sweep")


def _keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and not prefix:
            yield from _keys(value, f"{key}.")
        else:
            yield prefix + key, value


def _label(point: Mapping[str, Any], axes: list[str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in _keys(point) if name in axes) or "the only one"


def _tenor(point: Mapping[str, Any]) -> str | None:
    maturity = point["position"]["maturity"]
    return maturity.upper() if isinstance(maturity, str) else None


def _break_even_paths(spec: SweepSpec, paths: int, source: str) -> int:
    if spec.break_even_paths == 1:
        raise InputError(f"{source}: `break_even_paths` must be at least 2, or 0 for no break-evens.")
    return min(paths, _BREAK_EVEN_PATHS) if spec.break_even_paths is None else spec.break_even_paths


def _refuse_idle_keys(names: list[str], cases: list[Case], source: str) -> None:
    """A key may serve some scenarios of a grid and not others. One that serves none is a mistake."""
    used = {column for case in cases for column in case.scenario.columns}
    for name in names:
        if "." in name and name.replace(".", "_") not in used:
            section = name.partition(".")[0]
            choices = {"world": ["world_model"], "position": ["position_structure"]}.get(
                section, ["position_structure", "hedge_rule", "hedge_trigger"]
            )
            chosen = ", ".join(
                f"{choice.replace('_', '.')} = {' or '.join(values)}"
                for choice in choices
                if (values := sorted({case.scenario.columns.get(choice) or "" for case in cases} - {""}))
            )
            raise InputError(
                f"{source}: `{name}` has no effect with {chosen}. Remove it, or change that choice."
            )


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 0.1):.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
