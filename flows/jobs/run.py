"""The main job: from files to a published run."""

import datetime as dt
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

from flows.blocks import at_most
from flows.session import Finished, Session
from pipeline.conventions.business_day import BusinessDay
from pipeline.conventions.markets import Market, market_for
from pipeline.errors import SkewlineError
from pipeline.ingest import IngestReport, ingest
from pipeline.market import holdings
from pipeline.publish.alarms import new_alarms
from pipeline.publish.carried import carry
from pipeline.publish.freshness import newest_day
from pipeline.publish.gates import breaches
from pipeline.publish.run import Provenance, publish
from pipeline.publish.upkeep import index_stamps
from pipeline.publish.webhook import notify
from pipeline.runtime.context import Context
from pipeline.runtime.gathered import Gathered, packing, scratch_file
from pipeline.runtime.legs import Failure, Stage
from pipeline.runtime.relay import Journey, logged, relay
from pipeline.store.manifest import OVERNIGHT, UnderlyingOutcome, Work
from pipeline.studies.catalogue import for_each_underlying, notices, over_all_underlyings
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.local_vol import build_local_vol
from pipeline.surfaces.measures import measure
from pipeline.surfaces.plausibility import check_days
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.schema import Results, merge_results

_REASONS_SENT, _NEWS_SENT = 5, 20  # chat services limit a message's length
_MEASURE = Stage("measure", measure)

log = logging.getLogger(__name__)


def run(session: Session, inputs: Sequence[str]) -> Finished:
    with session.writer() as context:
        ingested = session.stage("ingest", ingest, context, inputs) if inputs else None
        return _compute_and_publish(session, context, dict.fromkeys(_underlyings(context)), ingested)


def scheduled_run(session: Session, business_day: Callable[[Market], BusinessDay]) -> Finished:
    """As `run` on the configured inputs, for each underlying that has new data or for which a run is due."""
    with session.writer() as context:
        store, settings = context.store, context.settings
        published = {name: pointer.date for name, pointer in store.runs.latest().items()}
        resting = {
            name: holdings.option_stamps(store, name)
            for name in holdings.with_options(store)
            if not business_day(market_for(name, settings)).is_due(published.get(name))
        }
        inputs_before = _inputs_of_all(context)
        ingested = session.stage("ingest", _ingest_unattended, context)
        news_for_all = _inputs_of_all(context) != inputs_before
        business_dates: dict[str, dt.date | None] = {}
        for name in _underlyings(context):
            day = business_day(market_for(name, settings))
            is_due = news_for_all or day.is_due(published.get(name))
            if is_due or holdings.option_stamps(store, name) != resting.get(name, []):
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


def _stages(business_date: dt.date | None) -> list[Stage]:
    """Those of one underlying, in order."""
    return [
        Stage("calibrate", calibrate),
        Stage("local vol", build_local_vol),
        Stage("smiles", read_smiles),
        Stage("check plausibility", check_days),
        Stage("check freshness", partial(newest_day, business_date=business_date)),
        _MEASURE,
        *(Stage(part.name, partial(packing, part.stage)) for part in for_each_underlying()),
        Stage("check gates", breaches),
        Stage("snapshot", partial(packing, carry)),
        Stage("fingerprint inputs", _fingerprints),
        Stage("index stamps", index_stamps),
    ]


def _compute_and_publish(
    session: Session,
    context: Context,
    business_dates: Mapping[str, dt.date | None],
    ingested: IngestReport | None,
) -> Finished:
    session.fanout.check_store(context.store)
    with scratch_file() as file:
        gathered = Gathered(file)
        outcomes, inputs = _each_underlying(session, context, business_dates, gathered)
        if outcomes and all(outcome.status == "failed" for outcome in outcomes):
            problems = [line for each in outcomes for line in each.problems]
            raise SkewlineError("Nothing was published. " + " ".join(at_most(_REASONS_SENT, problems)))
        compared: Results = {}
        for part in for_each_underlying():
            if part.across and outcomes:
                compared |= session.stage(f"compare {part.name}", part.across, context, gathered)
        gathered.discard(compared)
        files = {file.name: file.fingerprint for file in ingested.files} if ingested else {}
        refused = {each.name: each.reason for each in ingested.refused} if ingested else {}
        provenance = Provenance(OVERNIGHT, context.settings.seed, outcomes, files | inputs, set_aside=refused)
        overall, provenance = _over_all_underlyings(session, context, provenance, gathered)
        published = session.stage("publish", publish, context, compared | overall, provenance, gathered)
    if news := [*new_alarms(published), *notices(published)]:
        notify(context.settings, OVERNIGHT, " ".join(at_most(_NEWS_SENT, news)), published.manifest.run_id)
    return Finished(published, ingested)


def _each_underlying(
    session: Session, context: Context, business_dates: Mapping[str, dt.date | None], gathered: Gathered
) -> tuple[list[UnderlyingOutcome], dict[str, str]]:
    """How each fared, and the fingerprints of its inputs. The results of those that did not fail are gathered.

    No underlying waits for another. A stage's task ends when the last of them is through it.
    """
    with_results = [*(part.name for part in for_each_underlying()), "snapshot"]

    def gather(journey: Journey) -> None:
        for stage in with_results:
            packed = journey.answers.get(stage, {})
            gathered.add(journey.underlying, packed)
            packed.clear()

    prices_only = holdings.with_prices_only(context.store)
    stages = {name: [_MEASURE] for name in prices_only}
    stages |= {name: _stages(date) for name, date in business_dates.items()}
    with relay(context, stages, gather) as underway:
        for stage in _stages(None):
            session.stage(stage.name, underway.finish, stage.name)
    for name in sorted(set(prices_only) - business_dates.keys()):
        if failure := underway.journeys[name].failure:
            raise SkewlineError(f"The prices of {name} could not be measured. {failure.reason}")

    journeys = [underway.journeys[name] for name in business_dates]
    inputs: dict[str, str] = {}
    for each in journeys:
        inputs |= each.answers.get("fingerprint inputs") or _fingerprints(context, each.underlying)
    return list(map(_outcome, journeys)), inputs


def _fingerprints(context: Context, underlying: str) -> dict[str, str]:
    return holdings.input_fingerprints(context.store, context.settings, underlying)


def _outcome(journey: Journey) -> UnderlyingOutcome:
    name, answers = journey.underlying, journey.answers
    if journey.failure:
        return UnderlyingOutcome(underlying=name, status="failed", reasons=(journey.failure.reason,))
    return UnderlyingOutcome(
        underlying=name,
        status="breached" if answers["check gates"] else "published",
        date=answers["check freshness"],
        reasons=answers["check gates"],
        work={
            stage.replace(" ", "_"): Work(**asdict(answer))
            for stage, answer in answers.items()
            if stage in ("calibrate", "local vol", "smiles")
        },
    )


def _over_all_underlyings(
    session: Session, context: Context, provenance: Provenance, gathered: Gathered
) -> tuple[Results, Provenance]:
    """The results of those studies whose input the store has. One that fails does not hold back the run."""
    dates = {each.underlying: each.date for each in provenance.underlyings if each.date}
    results: Results = {}
    inputs, errors = dict(provenance.inputs), {}
    for part in over_all_underlyings():
        try:
            if its_inputs := part.inputs(context.store, context.settings):
                own = session.stage(part.name, part.stage, context, dates, gathered)
                results = merge_results([results, own])  # several may add to `quality`
                inputs |= its_inputs
        except Exception as error:  # noqa: BLE001 - the run reports it
            errors[part.name] = logged(part.name, Failure.of(error)).reason
    return results, replace(provenance, inputs=inputs, study_errors=errors)
