"""The jobs that a spec file describes: sweeps, backtests and allocations."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Protocol

from flows.session import Finished, Session
from pipeline.errors import OutOfDateError
from pipeline.publish.run import Provenance, publish
from pipeline.settings import Settings
from pipeline.store.manifest import Kind, Outcome
from pipeline.store.store import Store
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.smiles import read_smiles


class Plan(Protocol):
    """A spec that has passed every check."""

    scenarios: int
    seed: int | None
    underlyings: tuple[str, ...]
    inputs: dict[str, str]

    def describe(self) -> str: ...


@dataclass(frozen=True)
class Spec:
    kind: Kind
    document: Mapping[str, Any]
    source: str

    @property
    def stage(self) -> ModuleType:
        """Each has `plan` and `run`. Imported late, so that a sweep does not load the backtest's libraries."""
        folder = {"sweep": "simulation", "allocate": "allocation"}.get(self.kind, self.kind)
        return importlib.import_module(f"pipeline.studies.{folder}.stage")

    def plan(self, store: Store, settings: Settings) -> Plan:
        return self.stage.plan(self.document, self.source, store, settings)


def run_spec(session: Session, spec: Spec, plan: Plan | None = None) -> Finished:
    plan = plan or _plan_on_current_surfaces(session, spec)
    session.fanout.check_store(session.store.create())
    results = session.stage(spec.kind, spec.stage.run, session.reader, plan)
    outcomes = [Outcome(underlying=name, status="published") for name in plan.underlyings]
    provenance = Provenance(spec.kind, plan.seed, outcomes, plan.inputs, spec.document)
    with session.writer() as context:
        return Finished(session.stage("publish", publish, context, results, provenance))


def _plan_on_current_surfaces(session: Session, spec: Spec) -> Plan:
    while True:
        try:
            return spec.plan(session.store, session.settings)
        except OutOfDateError as error:
            name = error.underlying
        with session.writer() as context:
            session.fanout.check_store(context.store)
            session.stage(f"calibrate {name}", calibrate, context, name)
            session.stage(f"smiles {name}", read_smiles, context, name)
