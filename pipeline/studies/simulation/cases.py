"""A set of scenarios, grouped so that they share paths, and the tables that come of running them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from compute.breakeven.smile import VOL_FLOOR
from compute.simulation.break_even import Held, Rolled
from compute.simulation.controls import controls_of
from compute.simulation.holding import Holding
from compute.simulation.summary import Summary
from compute.vector.precision import Precision
from pipeline.runtime.context import Context
from pipeline.studies.simulation import rows
from pipeline.studies.simulation.build import Scenario
from pipeline.studies.simulation.shards import Job, estimated_seconds, run_jobs
from pipeline.studies.simulation.tables import PNL_STATS, SIMULATED_BREAK_EVEN
from pipeline.studies.simulation.target import ErrorTarget
from pipeline.tables.schema import Results

# More positions on the same paths would push their rows out of the cache, and save little more.
_POSITIONS_A_JOB, _CONTROLLED_A_JOB = 12, 3


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario as it is run. `name` is its key in the results, and `label` tells a person which it is."""

    name: str
    label: str
    scenario: Scenario
    paths: int
    break_even_paths: int  # 0 for no break-evens
    seed: int
    wanted_precision: Precision
    tenor: str | None = None
    controls: bool = False  # whether to work out the controlled mean
    target: ErrorTarget | None = None  # with one, `paths` is only a first try

    @cached_property
    def precision(self) -> Precision:
        return self.scenario.setting.precision(self.wanted_precision, [self.scenario.held], self.paths)

    @property
    def variates(self) -> tuple[Holding, ...]:
        setting, held = self.scenario.setting, self.scenario.held
        return controls_of(held.position, setting.world, setting.timeline, held.steps)

    @property
    def columns(self) -> dict[str, Any]:
        marks = self.scenario.setting.marks
        own = {"scenario": self.name, "underlying": marks.underlying, "date": marks.date, "tenor": self.tenor}
        sample = {"seed": self.seed, "precision": self.precision.value, "controls": self.controls}
        return (
            own | sample | {"target_std_error": self.target and self.target.std_error} | self.scenario.columns
        )


@dataclass(frozen=True, eq=False)
class _Question:
    """A break-even of the market, world and hedging frequency that `case` is the first to have."""

    case: Case
    name: str
    method: Held | Rolled

    @cached_property
    def job(self) -> Job:
        case, setting = self.case, self.case.scenario.setting
        positions = self.method.positions(setting.world, setting.timeline, case.scenario.held.steps)
        precision = setting.precision(case.wanted_precision, positions, case.break_even_paths)
        simulation = setting.simulation(positions, case.break_even_paths, case.seed, False, precision)
        return Job(simulation, (f"{case.name} ({case.label}, {self.name} break-even)",) * len(positions))

    def row(self, summary: Summary) -> dict[str, Any]:
        simulation = self.job.simulation
        estimate = self.method.estimate(summary.moments, simulation.world, simulation.timeline)
        columns = self.case.columns | {"precision": simulation.precision.value}
        return columns | rows.break_even(self.name, estimate, summary)


@dataclass(frozen=True)
class _Answered:
    row: dict[str, Any]
    histogram: rows.Histogram
    again: Case | None  # with more paths, if its target asks for them


class CaseSet:
    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = cases
        self._groups = _sharing_paths(cases)
        asking = _first_of_each_kind(cases)
        self._unmarked = [case for case in asking if not _has_wings(case)]
        self._questions = [question for case in asking if _has_wings(case) for question in _questions(case)]
        # A break-even that asks for the very paths of its case's small group rides along on them.
        self._riders = [
            [each for each in self._questions if _can_ride(each, group)] for group in self._groups
        ]
        riding = {each for riders in self._riders for each in riders}
        self._apart = [each for each in self._questions if each not in riding]
        self.jobs = [*map(_job, self._groups, self._riders), *(question.job for question in self._apart)]

    @property
    def estimated_seconds(self) -> float:
        return sum(estimated_seconds(job.simulation) for job in self.jobs)

    @property
    def at_most(self) -> "CaseSet":
        """As if every target took all the paths that it may."""
        if not any(case.target for case in self.cases):
            return self
        return CaseSet(
            [replace(case, paths=case.target.most_paths) if case.target else case for case in self.cases]
        )

    def run(self, context: Context, label: str) -> Results:
        summaries = run_jobs(context, label, self.jobs)
        found: dict[str, _Answered] = {}
        break_evens = [case.columns | rows.NO_WINGS for case in self._unmarked]
        for group, riders, summary in zip(self._groups, self._riders, summaries, strict=False):
            found.update(_answers([group], iter([summary])))
            before: list[Holding] = [case.scenario.held for case in group]
            for question in riders:
                held = question.job.simulation.positions
                break_evens.append(question.row(summary.part(before, held)))
                before += held
        break_evens += [
            question.row(summary) for question, summary in zip(self._apart, summaries, strict=True)
        ]
        while groups := _sharing_paths([each.again for each in found.values() if each.again]):
            found.update(_answers(groups, run_jobs(context, f"{label}, more paths", list(map(_job, groups)))))
        return {
            PNL_STATS: rows.table(PNL_STATS, [found[case.name].row for case in self.cases]),
            **rows.histogram_table([found[case.name].histogram for case in self.cases]),
            SIMULATED_BREAK_EVEN: SIMULATED_BREAK_EVEN.in_key_order(
                rows.table(SIMULATED_BREAK_EVEN, break_evens)
            ),
        }


def _answers(groups: list[list[Case]], summaries: Iterator[Summary]) -> Iterator[tuple[str, _Answered]]:
    for group, summary in zip(groups, summaries, strict=False):
        end = len(group)  # the controls' rows follow those of the P&L
        for index, case in enumerate(group):
            distribution = summary.sketches[index].distribution()
            entry = {"premium": case.scenario.premium, "vega": case.scenario.vega}
            row, again = case.columns | entry | rows.statistics(summary, index, distribution), None
            if case.controls:
                start, end = end, end + sum(each.width for each in case.variates)
                row |= rows.controlled(summary.moments.controlled([index], range(start, end)))
            if case.target:
                reached = case.paths, row["controlled_std_error" if case.controls else "std_error"]
                row["note"], more = case.target.shortfall(*reached), case.target.next_paths(*reached)
                again = replace(case, paths=more) if more else None
            yield (
                case.name,
                _Answered(row, rows.Histogram(case.columns, *distribution.histogram(rows.BINS)), again),
            )


def _sharing_paths(cases: Sequence[Case]) -> list[list[Case]]:
    alike: dict[tuple[Any, ...], list[Case]] = {}
    for case in cases:
        alike.setdefault(
            (case.scenario.setting, case.paths, case.seed, case.precision, case.controls), []
        ).append(case)
    return [
        group[start : start + size]
        for group in alike.values()
        for size in [_CONTROLLED_A_JOB if group[0].controls else _POSITIONS_A_JOB]
        for start in range(0, len(group), size)
    ]


def _can_ride(question: _Question, group: list[Case]) -> bool:
    case, wanted = question.case, question.job.simulation
    same_paths = (wanted.paths, wanted.precision) == (case.paths, case.precision)
    return case in group and same_paths and not case.controls and len(group) <= _CONTROLLED_A_JOB


def _job(group: list[Case], riders: Sequence[_Question] = ()) -> Job:
    first, setting = group[0], group[0].scenario.setting
    holders = [(case, case.scenario.held) for case in group]
    controls = [(case, each) for case in group if case.controls for each in case.variates]
    positions = [holding for _, holding in (*holders, *controls)]
    positions += [held for each in riders for held in each.job.simulation.positions]
    names = [f"{case.name} ({case.label})" for case, _ in (*holders, *controls)]
    simulation = setting.simulation(positions, first.paths, first.seed, precision=first.precision)
    return Job(simulation, (*names, *(name for each in riders for name in each.job.names)))


def _first_of_each_kind(cases: Sequence[Case]) -> list[Case]:
    """Break-evens do not depend on the position, the rule or the costs."""
    firsts: dict[tuple[Any, ...], Case] = {}
    for case in cases:
        if case.break_even_paths:
            sample = case.break_even_paths, case.seed, case.wanted_precision
            firsts.setdefault((case.scenario.setting, case.scenario.held.steps, *sample), case)
    return list(firsts.values())


def _has_wings(case: Case) -> bool:
    marks = case.scenario.setting.marks
    wing_vols = marks.smile.vol(np.log([1 - marks.wing, 1 + marks.wing]))
    return marks.covers_wings and wing_vols.min() >= min(VOL_FLOOR, marks.atm_vol)


def _questions(case: Case) -> Iterator[_Question]:
    setting = case.scenario.setting
    yield _Question(case, "held", Held(setting.marks.smile, setting.marks.wing))
    if setting.world.moves_atm_vol:
        yield _Question(case, "rolled", Rolled(setting.marks.smile, setting.atm_ratio))
