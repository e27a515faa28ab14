"""The flows that `skewline serve` deploys. Prefect runs each in a process of its own."""

import datetime as dt
import json
import os
from collections.abc import Mapping
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow, flow
from prefect.runtime import flow_run
from prefect.states import Completed, State

from flows.console import start_logging
from flows.execution import notifying, open_session
from flows.jobs.run import scheduled_run
from flows.jobs.spec import Spec, run_spec
from flows.orchestration import leaving_failure, leaving_summary, with_tasks
from flows.orphans import record_process
from flows.session import Job
from pipeline.conventions.business_day import BusinessDay, business_day
from pipeline.conventions.markets import Market
from pipeline.errors import InputError
from pipeline.publish.webhook import notify_failure
from pipeline.settings import Settings
from pipeline.settings.documents import read_toml
from pipeline.settings.sources import config_file, load_settings
from pipeline.studies import commands
from pipeline.studies.study import Command

# How `serve` hands its folder, settings file and flags to these processes. Parameters would show in the UI.
_HANDOVER = "_SKEWLINE_SERVE"


def hand_over(settings: Settings, config: Path | None, flags: Mapping[str, Any]) -> None:
    alarm = {"store": settings.store, "webhook": settings.webhook and settings.webhook.get_secret_value()}
    given = {"folder": Path.cwd(), "config": config_file(config), "flags": flags, "alarm": alarm}
    os.environ[_HANDOVER] = json.dumps(given, default=str)


def _on_crash(flow: Any, flow_run: Any, state: State) -> None:
    """Called by the serving process when a run's own process was killed."""
    notify_failure(_read_settings(flow.name), flow.name, state.message or "crashed")


_served = partial(flow, persist_result=False, on_crashed=[_on_crash])


@_served(name="skewline-run")
def overnight(business_date: dt.date | None = None) -> State:
    """Ingest new files and publish a run. The business date comes from the scheduled time unless it is given."""
    scheduled = flow_run.scheduled_start_time

    def day_in(market: Market) -> BusinessDay:
        return BusinessDay(business_date) if business_date else business_day(market, scheduled)

    return _run("run", partial(scheduled_run, business_day=day_in))


def _on_demand(command: Command) -> Flow:
    def run_file(spec: str) -> State:
        return _run(
            command.name, lambda session: run_spec(session, Spec(command.name, read_toml(Path(spec)), spec))
        )

    run_file.__name__ = run_file.__qualname__ = command.name
    description = f"{command.help} `spec` is the path of its TOML file on the serving machine."
    return _served(run_file, name=f"skewline-{command.name}", description=description)


ON_DEMAND = {command.name: _on_demand(command) for command in commands()}
# A run's process finds its flow by the deployment's entry point, such as `flows.deployments.sweep`.
globals().update(ON_DEMAND)


def _run(name: str, job: Job) -> State:
    start_logging()
    settings = _read_settings(name)
    with chdir(_handover()["folder"]), notifying(settings, name):  # the folder that paths are relative to
        record_process(flow_run.id)
        with leaving_failure(name), open_session(settings) as session:
            finished = job(with_tasks(session))
        leaving_summary(name, finished)
    if finished.run is None:
        return Completed(name="Skipped", message=finished.skipped)
    return Completed(message=f"Published {finished.run.url}")


def _read_settings(job: str) -> Settings:
    """Afresh. If they have been spoilt since `serve` started, the webhook that it started with hears of it."""
    given = _handover()
    try:
        return load_settings(given["config"] and Path(given["folder"], given["config"]), given["flags"])
    except InputError as error:
        notify_failure(Settings(**given["alarm"]), job, str(error))
        raise


def _handover() -> dict[str, Any]:
    return json.loads(os.environ[_HANDOVER])
