"""Stage: robust weights over short straddles and variance swaps, from simulated returns."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.arrays import Floats
from compute.simulation.moments import Moments
from compute.strategies.allocation import (
    ModelSet,
    Universe,
    Unreachable,
    frontier,
    highest_target,
    safest_weights,
)
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.settings.documents import validate
from pipeline.store.store import Store
from pipeline.studies.allocation.spec import INSTRUMENTS, Allocation, Model, build_models
from pipeline.studies.allocation.tables import ALLOCATION_WEIGHTS, ALLOCATIONS, FRONTIER, INSTRUMENT_RETURNS
from pipeline.studies.simulation.build import ScenarioBuilder
from pipeline.studies.simulation.shards import Job, estimated_seconds, run_jobs
from pipeline.tables.schema import Results

FRONTIER_POINTS = 25

# Finer digits are solver noise, which would show a weight of zero as 3e-9.
_WEIGHT_DECIMALS = 7


@dataclass(frozen=True)
class AllocationPlan:
    spec: Allocation
    models: tuple[Model, ...]
    paths: int
    seed: int
    inputs: dict[str, str]

    @property
    def scenarios(self) -> int:
        return len(self.spec.case) * len(self.spec.target)

    @property
    def underlyings(self) -> tuple[str, ...]:
        named = {model.instruments[0].setting.marks.underlying for model in self.models}
        return tuple(sorted(filter(None, named)))

    @property
    def jobs(self) -> list[Job]:
        """Every model gets the same random numbers, so that noise does not decide which is the worst."""
        jobs = []
        for model in self.models:
            held = [each.held for each in model.instruments]
            simulation = model.instruments[0].setting.simulation(
                held, self.paths, self.seed, distributions=False
            )
            jobs.append(
                Job(simulation, tuple(f"{name} of {model.market} ({model.world})" for name in INSTRUMENTS))
            )
        return jobs

    def describe(self) -> str:
        seconds = sum(estimated_seconds(job.simulation) for job in self.jobs)
        return (
            f"Allocations: {self.scenarios:,}. Markets: {len(self.spec.markets)}. Models: {len(self.models):,}, of "
            f"{self.paths:,} paths each. Estimated cost: {math.ceil(seconds):,} s of one core."
        )


@dataclass(frozen=True)
class _Returns:
    """Of one model's instruments, per unit of vega notional."""

    model: Model
    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, model: Model, pnl: Moments) -> "_Returns":
        vegas = np.abs([each.vega for each in model.instruments])
        return cls(model, pnl.mean / vegas, pnl.covariance / np.outer(vegas, vegas))


def plan(document: Mapping[str, Any], source: str, store: Store, settings: Settings) -> AllocationPlan:
    spec, builder = validate(Allocation, document, source), ScenarioBuilder(store, settings)
    models = tuple(build_models(spec, source, builder))
    seed = settings.seed if spec.seed is None else spec.seed
    return AllocationPlan(spec, models, spec.paths or settings.paths, seed, builder.markets.inputs)


def run(context: Context, plan: AllocationPlan) -> Results:
    summaries = run_jobs(context, "allocate", plan.jobs)
    returns = [
        _Returns.of(model, summary.moments) for model, summary in zip(plan.models, summaries, strict=True)
    ]
    markets = [[each for each in returns if each.model.market == name] for name in plan.spec.markets]
    universe = Universe(tuple(map(_model_set, markets)), plan.spec.cash_return)
    cases = {"worst": universe, "average": universe.averaged()}
    frontiers = [
        {"case": case, "point": point} | _holding(universe, weights)
        for case in dict.fromkeys(plan.spec.case)
        for point, weights in enumerate(frontier(cases[case], FRONTIER_POINTS))
    ]
    return _allocations(plan.spec, cases) | {
        FRONTIER: FRONTIER.from_records(frontiers),
        INSTRUMENT_RETURNS: INSTRUMENT_RETURNS.from_records(
            [row for each in returns for row in _instrument_rows(each, plan.paths)]
        ),
    }


def _model_set(returns: Sequence[_Returns]) -> ModelSet:
    return ModelSet(
        np.array([each.mean for each in returns]), np.array([each.covariance for each in returns])
    )


def _allocations(spec: Allocation, cases: Mapping[str, Universe]) -> Results:
    allocations, weight_rows = [], []
    for number, (case, target) in enumerate(itertools.product(spec.case, spec.target)):
        row = dict.fromkeys(ALLOCATIONS.schema.names) | {"scenario": number, "case": case, "target": target}
        row |= {"cash_return": spec.cash_return, "highest_target": highest_target(cases[case])}
        try:
            weights = safest_weights(cases[case], target)
        except Unreachable as refusal:
            reason = (
                f"A target of {target:g} is out of reach; the highest reachable is {refusal.highest:.6g}."
            )
            allocations.append(row | {"reachable": False, "reason": reason})
            continue
        allocations.append(row | {"reachable": True} | _holding(cases["worst"], weights))
        names = itertools.product(spec.markets, INSTRUMENTS)
        weight_rows += [
            {"scenario": number, "market": market, "instrument": instrument, "weight": _rounded(weight)}
            for (market, instrument), weight in zip(names, weights.ravel(), strict=True)
        ]
    return {
        ALLOCATIONS: ALLOCATIONS.from_records(allocations),
        ALLOCATION_WEIGHTS: ALLOCATION_WEIGHTS.from_records(weight_rows),
    }


def _holding(universe: Universe, weights: Floats) -> dict[str, float]:
    average = universe.averaged()
    return {
        "worst_mean": universe.worst_mean(weights),
        "worst_std": universe.worst_std(weights),
        "average_mean": average.worst_mean(weights),
        "average_std": average.worst_std(weights),
        **{
            f"{name}_weight": _rounded(total)
            for name, total in zip(INSTRUMENTS, weights.sum(axis=0), strict=True)
        },
        "cash_weight": _rounded(1 - weights.sum()),
    }


def _rounded(weight: float) -> float:
    return round(float(weight), _WEIGHT_DECIMALS) + 0.0


def _instrument_rows(returns: _Returns, paths: int) -> list[dict[str, Any]]:
    model, stds = returns.model, np.sqrt(returns.covariance.diagonal())
    straddle, swap = model.instruments
    entry_vols = straddle.setting.marks.atm_vol, swap.columns["position_swap_strike"]
    return [
        {
            "market": model.market,
            "model": model.number,
            "instrument": name,
            "world": model.world,
            "entry_vol": entry_vol,
            "paths": paths,
            "mean": mean,
            "std_error": std / math.sqrt(paths),
            "std": std,
            "correlation": returns.covariance[0, 1] / stds.prod() if stds.all() else None,
        }
        for name, entry_vol, mean, std in zip(INSTRUMENTS, entry_vols, returns.mean, stds, strict=True)
    ]
