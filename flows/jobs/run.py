"""The main job: from files to a published run."""

import datetime as dt
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from flows.session import Finished, Session
from pipeline.conventions.business_day import BusinessDay
from pipeline.conventions.markets import Market, market_for
from pipeline.errors import ClusterError, SkewlineError
from pipeline.ingest import IngestReport, ingest
from pipeline.market import holdings
from pipeline.publish.alarms import new_alarms
from pipeline.publish.carried import snapshot
from pipeline.publish.freshness import newest_day
from pipeline.publish.gates import breaches
from pipeline.publish.run import Provenance, publish
from pipeline.publish.webhook import notify
from pipeline.redaction import redact
from pipeline.runtime.context import Context
from pipeline.store.manifest import OVERNIGHT, Status, UnderlyingOutcome, Work
from pipeline.studies.catalogue import for_each_underlying, notices, over_all_underlyings
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.local_vol import build_local_vol
from pipeline.surfaces.measures import measure
from pipeline.surfaces.plausibility import check_days
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.schema import Results, merge_results

_REASONS_SENT = 5  # chat services limit a message's length

log = logging.getLogger(__name__)


def run(session: Session, inputs: Sequence[str]) -> Finished:
    with session.writer() as context:
        ingested = session.stage("ingest", ingest, context, inputs) if inputs else None
        return _compute_and_publish(session, context, dict.fromkeys(_underlyings(context)), ingested)


def scheduled_run(session: Session, business_day: Callable[[Market], BusinessDay]) -> Finished:
    """As `run` on the configured inputs, for each underlying that has new data or for which a run is due."""
    with session.writer() as context:
        store, settings = context.store, context.settings
        before = {name: holdings.option_stamps(store, name) for name in holdings.with_options(store)}
        inputs_before = _inputs_of_all(context)
        ingested = session.stage("ingest", _ingest_unattended, context)
        news_for_all = _inputs_of_all(context) != inputs_before
        published = {name: pointer.date for name, pointer in store.runs.latest().items()}
        business_dates: dict[str, dt.date | None] = {}
        for name in _underlyings(context):
            day = business_day(market_for(name, settings))
            has_news = news_for_all or holdings.option_stamps(store, name) != before.get(name, [])
            if has_news or day.is_due(published.get(name)):
                business_dates[name] = day.date
        if not business_dates and not news_for_all:
            return Finished(ingested=ingested, skipped="The market was closed and no new data came.")
        return _compute_and_publish(session, context, business_dates, ingested)


def _underlyings(context: Context) -> list[str]:
    """There are none in a store that has nothing but the input of a study over all of them, such as positions."""
    if not holdings.with_options(context.store) and _inputs_of_all(context):
        return []
    return holdings.to_run(context.store, context.settings)


def _inputs_of_all(context: Context) -> dict[str, str]:
    parts = (part.inputs(context.store, context.settings) for part in over_all_underlyings())
    return {name: stamp for inputs in parts for name, stamp in inputs.items()}


def _ingest_unattended(context: Context) -> IngestReport:
    """A bad file must not cost the night. The webhook hears of it at once, since the run may yet fail."""
    report = ingest(context, context.settings.inputs, set_aside=True)
    for each in report.refused:
        log.warning("Set aside: %s", each.reason)
    if reasons := [each.reason for each in report.refused if each.new]:
        more = f" ({len(reasons) - _REASONS_SENT} more are in the log.)" * (len(reasons) > _REASONS_SENT)
        notify(context.settings, OVERNIGHT, f"Set aside: {' '.join(reasons[:_REASONS_SENT])}{more}")
    return report


def warm_up() -> Callable[[], None]:
    """The studies' compilation, as one call that can be sent to a worker."""
    steps = [part.warm_up for part in for_each_underlying() if part.warm_up]

    def compile_kernels() -> None:
        for step in steps:
            step()

    return compile_kernels


def _compute_and_publish(
    session: Session,
    context: Context,
    business_dates: Mapping[str, dt.date | None],
    ingested: IngestReport | None,
) -> Finished:
    store, settings = context.store, context.settings
    session.fanout.check_store(store)
    for name in holdings.with_prices_only(store):
        session.stage(f"measure {name}", measure, context, name)
    computed = [_isolated(session, context, name, date) for name, date in business_dates.items()]
    outcomes = [outcome for outcome, _ in computed]
    if outcomes and all(outcome.status == "failed" for outcome in outcomes):
        raise SkewlineError(
            "Nothing was published. " + " ".join(line for each in outcomes for line in each.problems)
        )
    inputs = {file.name: file.fingerprint for file in ingested.files} if ingested else {}
    for name in business_dates:
        inputs |= holdings.input_fingerprints(store, settings, name)
    provenance = Provenance(OVERNIGHT, settings.seed, outcomes, inputs)
    results = merge_results(results for _, results in computed)
    overall, provenance = _over_all_underlyings(session, context, provenance, results)
    results = merge_results([results, overall])
    published = session.stage("publish", publish, context, results, provenance)
    if news := [*new_alarms(published), *notices(published)]:
        notify(settings, OVERNIGHT, " ".join(news), published.manifest.run_id)
    return Finished(published, ingested)


def _compute(
    session: Session, context: Context, underlying: str, business_date: dt.date | None
) -> tuple[UnderlyingOutcome, Results]:
    def stage(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        return session.stage(f"{name} {underlying}", function, context, underlying, *arguments)

    refreshed = {
        "calibrate": stage("calibrate", calibrate),
        "local_vol": stage("local vol", build_local_vol),
        "smiles": stage("smiles", read_smiles),
    }
    stage("check plausibility", check_days)
    date = stage("check freshness", newest_day, business_date)
    stage("measure", measure)
    results: Results = {}
    for part in for_each_underlying():
        results |= stage(part.name, part.stage)
    results |= stage("snapshot", snapshot, date)
    reasons = stage("check gates", breaches)

    work = {name: Work(**asdict(days)) for name, days in refreshed.items()}
    status: Status = "breached" if reasons else "published"
    return UnderlyingOutcome(
        underlying=underlying, status=status, date=date, reasons=reasons, work=work
    ), results


def _isolated(
    session: Session, context: Context, underlying: str, business_date: dt.date | None
) -> tuple[UnderlyingOutcome, Results]:
    """`_compute`, with a failure recorded in the outcome so that the other underlyings go on."""
    try:
        return _compute(session, context, underlying, business_date)
    except Exception as error:  # noqa: BLE001 - `_reason` logs it
        return UnderlyingOutcome(
            underlying=underlying, status="failed", reasons=(_reason(underlying, error),)
        ), {}


def _over_all_underlyings(
    session: Session, context: Context, provenance: Provenance, of_underlyings: Results
) -> tuple[Results, Provenance]:
    """The results of those studies whose input the store has. One that fails does not hold back the run."""
    dates = {each.underlying: each.date for each in provenance.underlyings if each.date}
    results: Results = {}
    inputs, errors = dict(provenance.inputs), {}
    for part in over_all_underlyings():
        try:
            if its_inputs := part.inputs(context.store, context.settings):
                own = session.stage(part.name, part.stage, context, dates, of_underlyings)
                results = merge_results([results, own])  # several may add to `quality`
                inputs |= its_inputs
        except Exception as error:  # noqa: BLE001 - `_reason` logs it
            errors[part.name] = _reason(part.name, error)
    return results, replace(provenance, inputs=inputs, study_errors=errors)


def _reason(subject: str, error: Exception) -> str:
    """A failure in words for the manifest. Nothing can go on without the cluster, so its failure is raised."""
    if isinstance(error, ClusterError):
        raise error
    if isinstance(error, SkewlineError):
        return redact(str(error))
    log.error("%s failed on a fault in skewline", subject, exc_info=error)
    return redact(f"{type(error).__name__}: {error}")
