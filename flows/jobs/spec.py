"""The jobs that a spec file describes: sweeps, backtests and allocations."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from flows.session import Finished, Session
from pipeline.settings import Settings
from pipeline.stages.publish import Provenance, publish
from pipeline.store.manifest import Kind, Outcome
from pipeline.store.store import Store


@dataclass(frozen=True)
class Planned:
    """A spec that has passed every check."""

    kind: Kind
    document: Mapping[str, Any]
    plan: Any


def plan_spec(kind: Kind, document: Mapping[str, Any], source: str, settings: Settings) -> Planned:
    return Planned(kind, document, _stage(kind).plan(document, source, Store.at(settings.store), settings))


def run_spec(session: Session, planned: Planned) -> Finished:
    kind, plan = planned.kind, planned.plan
    session.fanout.check_store(session.store.create())
    results = session.stage(kind, _stage(kind).run, session.reader, plan)
    outcomes = [Outcome(underlying=name, status="published") for name in plan.underlyings]
    provenance = Provenance(kind, plan.seed, outcomes, plan.inputs, planned.document)
    with session.writer() as context:
        return Finished(session.stage("publish", publish, context, results, provenance))


def _stage(kind: Kind) -> ModuleType:
    """Each has `plan` and `run`. Imported late, so that a sweep does not load the backtest's libraries."""
    return importlib.import_module(f"pipeline.stages.{kind}")
