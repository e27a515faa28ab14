"""The job that a spec file describes, for any study that has a command."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flows.session import Finished, Session
from pipeline.errors import OutOfDateError
from pipeline.publish.run import Provenance, publish
from pipeline.settings import Settings
from pipeline.store.manifest import Kind, UnderlyingOutcome
from pipeline.store.store import Store
from pipeline.studies import command_named
from pipeline.studies.study import FromSpec, SpecPlan
from pipeline.surfaces.refresh import refresh, when_current


@dataclass(frozen=True)
class Spec:
    kind: Kind
    document: Mapping[str, Any]
    source: str

    @property
    def study(self) -> FromSpec[SpecPlan]:
        return command_named(self.kind).load()

    def plan(self, store: Store, settings: Settings) -> SpecPlan:
        return self.study.plan(self.document, self.source, store, settings)


def run_spec(session: Session, spec: Spec, plan: SpecPlan | None = None) -> Finished:
    plan = plan or _plan_on_current_surfaces(session, spec)
    session.fanout.check_store(session.store.create())
    results = session.stage(spec.kind, spec.study.run, session.reader, plan)
    outcomes = [UnderlyingOutcome(underlying=name, status="published") for name in plan.underlyings]
    provenance = Provenance(spec.kind, plan.seed, outcomes, plan.inputs, spec.document)
    with session.writer() as context:
        return Finished(session.stage("publish", publish, context, results, provenance))


def _plan_on_current_surfaces(session: Session, spec: Spec) -> SpecPlan:
    def mend(stale: OutOfDateError) -> None:
        with session.writer() as context:
            session.fanout.check_store(context.store)
            session.stage("calibrate", refresh, context, stale)

    return when_current(lambda: spec.plan(session.store, session.settings), mend)
