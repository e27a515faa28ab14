"""`skewline sweep`: every scenario of a spec file's grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, StrictBool

from compute.vector.precision import Precision
from pipeline.errors import InputError
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.settings.documents import validate
from pipeline.specs.axes import dotted_keys, expand_axes
from pipeline.specs.fields import Count, Number
from pipeline.specs.keys import Refusal, refuse_idle_keys
from pipeline.store.store import Store
from pipeline.studies.simulation.build import ScenarioBuilder
from pipeline.studies.simulation.cases import Case, CaseSet
from pipeline.studies.simulation.spec import WHOLE_LISTS, ScenarioSpec
from pipeline.studies.simulation.target import DEFAULT_MOST_PATHS, ErrorTarget
from pipeline.tables.schema import Results

MAX_SCENARIOS = 100_000
MAX_PATHS = 10**10
MAX_CORE_HOURS = 100
_BREAK_EVEN_PATHS = 50_000


class SweepSpec(ScenarioSpec):
    """One point of the grid."""

    paths: Count | None = Field(
        None, ge=2, le=MAX_PATHS, description="Paths per scenario; with `std_error`, the most"
    )
    std_error: Number | None = Field(None, ge=1e-12, description="Standard error of the mean P&L to reach")
    controls: StrictBool = Field(False, description="Whether to sharpen the mean P&L with control variates")
    seed: Count | None = Field(None, ge=0, lt=2**63, description="Seed of the random numbers")
    break_even_paths: Count | None = Field(
        None, ge=0, le=MAX_PATHS, description="Paths per break-even; 0 for none"
    )
    precision: Literal["single", "double"] | None = Field(None, description="Precision of the paths")


@dataclass(frozen=True)
class SweepPlan:
    case_set: CaseSet
    repeats: int  # points of the grid that differ from an earlier one only in keys that they do not use
    inputs: dict[str, str]

    @property
    def scenarios(self) -> int:
        return len(self.case_set.cases)

    @property
    def seed(self) -> int | None:
        """None if the seed is an axis."""
        seeds = {case.seed for case in self.case_set.cases}
        return seeds.pop() if len(seeds) == 1 else None

    @property
    def underlyings(self) -> tuple[str, ...]:
        return tuple(
            sorted({name for case in self.case_set.cases if (name := case.scenario.setting.marks.underlying)})
        )

    def describe(self) -> str:
        cases = self.case_set.cases
        hedges = sum(case.paths * case.scenario.held.steps for case in cases)
        repeats = f" ({self.repeats:,} more points of the grid would repeat them)" if self.repeats else ""
        first = (
            f"{len(cases):,} scenario{'s' * (len(cases) > 1)}{repeats}: {sum(case.paths for case in cases):,} paths "
            f"and {hedges:,} hedging steps. Estimated cost: {_duration(self.case_set.estimated_seconds)} of one core."
        )
        if (most := self.case_set.at_most) is self.case_set:
            return first
        return (
            f"{first} That is a first run, which tells how many paths `std_error` needs. The cap allows "
            f"{sum(case.paths for case in most.cases):,} paths, which would take {_duration(most.estimated_seconds)}."
        )


def plan(document: Mapping[str, Any], source: str, store: Store, settings: Settings) -> SweepPlan:
    """Check the whole grid and build its scenarios. Nothing is simulated or written."""
    points = expand_axes(document, source, MAX_SCENARIOS, WHOLE_LISTS)
    builder = ScenarioBuilder(store, settings)
    first = dict(dotted_keys(points[0]))
    axes = sorted(
        {name for point in points for name, value in dotted_keys(point) if value != first.get(name)}
    )
    distinct: dict[tuple[Any, ...], Case] = {}
    for point in points:
        spec, label = validate(SweepSpec, point, source), _label(point, axes)
        try:
            scenario = builder.build(spec)
        except Refusal as refusal:
            raise InputError(f"{source}: {refusal}." + (f" (At {label}.)" if axes else "")) from refusal
        paths, seed = spec.paths or settings.paths, settings.seed if spec.seed is None else spec.seed
        target = ErrorTarget(spec.std_error, spec.paths or DEFAULT_MOST_PATHS) if spec.std_error else None
        sample = target.first_paths if target else paths, _break_even_paths(spec, paths, source), seed
        precision = Precision(spec.precision or settings.simulation.precision)
        case = Case(
            f"sweep-{len(distinct):05d}",
            label,
            scenario,
            *sample,
            precision,
            _tenor(point),
            spec.controls,
            target,
        )
        distinct.setdefault((*sample, case.precision, spec.controls, target, *scenario.columns.items()), case)
    cases = list(distinct.values())
    refuse_idle_keys([*first, *axes], [case.scenario.columns for case in cases], source)
    case_set = CaseSet(cases)
    if (seconds := case_set.at_most.estimated_seconds) > MAX_CORE_HOURS * 3600:
        raise InputError(
            f"{source}: the sweep would take about {_duration(seconds)} of one core, past the limit "
            f"of {MAX_CORE_HOURS} hours. Lower `paths` or `hedge.steps`, or split it."
        )
    return SweepPlan(case_set, len(points) - len(cases), builder.markets.inputs)


def run(context: Context, plan: SweepPlan) -> Results:
    return plan.case_set.run(context, "sweep")


def _label(point: Mapping[str, Any], axes: list[str]) -> str:
    return (
        ", ".join(f"{name} = {value}" for name, value in dotted_keys(point) if name in axes) or "the only one"
    )


def _tenor(point: Mapping[str, Any]) -> str | None:
    maturity = point["position"]["maturity"]
    return maturity.upper() if isinstance(maturity, str) else None


def _break_even_paths(spec: SweepSpec, paths: int, source: str) -> int:
    if spec.break_even_paths == 1:
        raise InputError(f"{source}: `break_even_paths` must be at least 2, or 0 for no break-evens.")
    return min(paths, _BREAK_EVEN_PATHS) if spec.break_even_paths is None else spec.break_even_paths


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 0.1):.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
