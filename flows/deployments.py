"""The flows that `skewline serve` deploys. Prefect runs each in a process of its own."""

import datetime as dt
import json
import os
from collections.abc import Callable, Iterator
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
from flows.jobs.spec import plan_spec, run_spec
from flows.orchestration import leaving_failure, leaving_summary, with_tasks
from flows.session import Job
from pipeline import business_day
from pipeline.settings import Settings
from pipeline.settings.documents import read_toml
from pipeline.settings.sources import load_settings
from pipeline.store.manifest import Kind
from pipeline.webhook import notify_failure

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
    if business_date is None:
        day = partial(business_day.business_day, scheduled=flow_run.scheduled_start_time)
        return _run("run", lambda _: partial(scheduled_run, business_day=day))
    given = business_day.BusinessDay(business_date)
    return _run("run", lambda _: partial(scheduled_run, business_day=lambda market: given))


@_served(name="skewline-sweep")
def sweep(spec: str) -> State:
    """Run a sweep. `spec` is the path of its TOML file on the serving machine."""
    return _run("sweep", partial(_spec_job, "sweep", spec))


@_served(name="skewline-backtest")
def backtest(spec: str) -> State:
    """Run a backtest. `spec` is the path of its TOML file on the serving machine."""
    return _run("backtest", partial(_spec_job, "backtest", spec))


@_served(name="skewline-allocate")
def allocate(spec: str) -> State:
    """Run an allocation. `spec` is the path of its TOML file on the serving machine."""
    return _run("allocate", partial(_spec_job, "allocate", spec))


def _spec_job(kind: Kind, spec: str, settings: Settings) -> Job:
    return partial(run_spec, planned=plan_spec(kind, read_toml(Path(spec)), spec, settings))


def _run(name: str, make_job: Callable[[Settings], Job]) -> State:
    start_logging()
    with _served_settings() as settings, notifying(settings, name):
        with leaving_failure(name):
            job = make_job(settings)
            with open_session(settings) as session:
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
