"""A set of scenarios, grouped so that they share paths, and the tables that come of running them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from compute.breakeven.smile import VOL_FLOOR
from compute.simulation.break_even import Held, Rolled
from compute.vector.precision import Precision
from pipeline.runtime.context import Context
from pipeline.studies.simulation import rows
from pipeline.studies.simulation.build import Scenario
from pipeline.studies.simulation.shards import Job, estimated_seconds, run_jobs
from pipeline.studies.simulation.tables import PNL_STATS, SIMULATED_BREAK_EVEN
from pipeline.tables.schema import Results

# More positions on the same paths would push their rows out of the cache, and save little more.
_POSITIONS_A_JOB = 12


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

    @cached_property
    def precision(self) -> Precision:
        return self.scenario.setting.precision(self.wanted_precision, [self.scenario.held], self.paths)

    @property
    def columns(self) -> dict[str, Any]:
        marks = self.scenario.setting.marks
        own = {"scenario": self.name, "underlying": marks.underlying, "date": marks.date, "tenor": self.tenor}
        return own | {"seed": self.seed, "precision": self.precision.value} | self.scenario.columns


@dataclass(frozen=True, eq=False)
class _Question:
    """A break-even of the market, world and hedging frequency that `case` is the first to have."""

    case: Case
    name: str
    method: Held | Rolled

    @cached_property
    def job(self) -> Job:
        case, setting = self.case, self.case.scenario.setting
        positions = self.method.positions(setting.timeline, case.scenario.held.steps)
        precision = setting.precision(case.wanted_precision, positions, case.break_even_paths)
        simulation = setting.simulation(positions, case.break_even_paths, case.seed, False, precision)
        return Job(simulation, (f"{case.name} ({case.label}, {self.name} break-even)",) * len(positions))


class CaseSet:
    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = cases
        self._groups = _sharing_paths(cases)
        asking = _first_of_each_kind(cases)
        self._unmarked = [case for case in asking if not _has_wings(case)]
        self._questions = [question for case in asking if _has_wings(case) for question in _questions(case)]
        self.jobs = [*map(_job, self._groups), *(question.job for question in self._questions)]

    @property
    def estimated_seconds(self) -> float:
        return sum(estimated_seconds(job.simulation) for job in self.jobs)

    def run(self, context: Context, label: str) -> Results:
        summaries = run_jobs(context, label, self.jobs)
        statistics, histograms = {}, {}
        for group, summary in zip(self._groups, summaries, strict=False):
            for index, case in enumerate(group):
                distribution = summary.sketches[index].distribution()
                entry = {"premium": case.scenario.premium, "vega": case.scenario.vega}
                statistics[case] = case.columns | entry | rows.statistics(summary, index, distribution)
                histograms[case] = rows.Histogram(case.columns, *distribution.histogram(rows.BINS))
        break_evens = [case.columns | rows.NO_WINGS for case in self._unmarked]
        for question, summary in zip(self._questions, summaries, strict=True):
            simulation = question.job.simulation
            estimate = question.method.estimate(summary.moments, simulation.timeline)
            columns = question.case.columns | {"precision": simulation.precision.value}
            break_evens.append(columns | rows.break_even(question.name, estimate, summary))
        return {
            PNL_STATS: rows.table(PNL_STATS, [statistics[case] for case in self.cases]),
            **rows.histogram_table([histograms[case] for case in self.cases]),
            SIMULATED_BREAK_EVEN: SIMULATED_BREAK_EVEN.in_key_order(
                rows.table(SIMULATED_BREAK_EVEN, break_evens)
            ),
        }


def _sharing_paths(cases: Sequence[Case]) -> list[list[Case]]:
    alike: dict[tuple[Any, ...], list[Case]] = {}
    for case in cases:
        alike.setdefault((case.scenario.setting, case.paths, case.seed, case.precision), []).append(case)
    return [
        group[start : start + _POSITIONS_A_JOB]
        for group in alike.values()
        for start in range(0, len(group), _POSITIONS_A_JOB)
    ]


def _job(group: list[Case]) -> Job:
    first, setting = group[0], group[0].scenario.setting
    positions = tuple(case.scenario.held for case in group)
    simulation = setting.simulation(positions, first.paths, first.seed, precision=first.precision)
    return Job(simulation, tuple(f"{case.name} ({case.label})" for case in group))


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
