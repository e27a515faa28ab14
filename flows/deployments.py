"""The flows that `skewline serve` deploys. Prefect runs each in a process of its own."""

import datetime as dt
import json
import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run
from prefect.states import Completed, State

from flows.console import start_logging
from flows.execution import notifying, open_session
from flows.jobs.run import scheduled_run
from flows.jobs.spec import Spec, run_spec
from flows.orchestration import leaving_failure, leaving_summary, with_tasks
from flows.session import Job
from pipeline.conventions.business_day import BusinessDay, business_day
from pipeline.conventions.markets import Market
from pipeline.publish.webhook import notify_failure
from pipeline.settings import Settings
from pipeline.settings.documents import read_toml
from pipeline.settings.sources import load_settings
from pipeline.store.manifest import Kind

# How `serve` hands its folder, settings file and flags to these processes. Parameters would show in the UI.
HANDOVER = "_SKEWLINE_SERVE"


def _on_crash(flow: Any, flow_run: Any, state: State) -> None:
    """Called by the serving process when a run's own process was killed."""
    folder, config, flags = _handover()
    notify_failure(
        load_settings(folder / config if config else None, flags), flow.name, state.message or "crashed"
    )


_served = partial(flow, persist_result=False, on_crashed=[_on_crash])


@_served(name="skewline-run")
def overnight(business_date: dt.date | None = None) -> State:
    """Ingest new files and publish a run. The business date comes from the scheduled time unless it is given."""
    scheduled = flow_run.scheduled_start_time

    def day_in(market: Market) -> BusinessDay:
        return BusinessDay(business_date) if business_date else business_day(market, scheduled)

    return _run("run", partial(scheduled_run, business_day=day_in))


@_served(name="skewline-sweep")
def sweep(spec: str) -> State:
    """Run a sweep. `spec` is the path of its TOML file on the serving machine."""
    return _run_file("sweep", spec)


@_served(name="skewline-backtest")
def backtest(spec: str) -> State:
    """Run a backtest. `spec` is the path of its TOML file on the serving machine."""
    return _run_file("backtest", spec)


@_served(name="skewline-allocate")
def allocate(spec: str) -> State:
    """Run an allocation. `spec` is the path of its TOML file on the serving machine."""
    return _run_file("allocate", spec)


def _run_file(kind: Kind, path: str) -> State:
    return _run(kind, lambda session: run_spec(session, Spec(kind, read_toml(Path(path)), path)))


def _run(name: str, job: Job) -> State:
    start_logging()
    with _served_settings() as settings, notifying(settings, name):
        with leaving_failure(name), open_session(settings) as session:
            finished = job(with_tasks(session))
        leaving_summary(name, finished)
    if finished.run is None:
        return Completed(name="Skipped", message=finished.skipped)
    return Completed(message=f"Published {finished.run.url}")


@contextmanager
def _served_settings() -> Iterator[Settings]:
    """The settings, read afresh, in the folder that their paths are relative to."""
    folder, config, flags = _handover()
    with chdir(folder):
        yield load_settings(config, flags)


def _handover() -> tuple[Path, Path | None, dict[str, Any]]:
    given = json.loads(os.environ[HANDOVER])
    return Path(given["folder"]), Path(given["config"]) if given["config"] else None, given["flags"]
