"""Jobs as Prefect flows, with a task for each stage. The shards inside a stage go straight to Dask."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import httpx
from prefect import flow, get_client, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from flows.blocks import as_markdown
from flows.session import Answer, Finished, Job, Session, completed
from flows.summary import summarise
from flows.temporary_server import temporary_server
from pipeline.errors import SkewlineError
from pipeline.redaction import redact
from pipeline.report.blocks import Block

_ANSWER_SECONDS = 30.0
_RETRIES = 3  # 14 s for each call to a server that has gone; Prefect's five take a minute

log = logging.getLogger(__name__)


def as_flow(name: str, job: Job, session: Session) -> Finished:
    """Run `job` as a flow, on the user's Prefect server or a temporary one."""

    outcome: Future[Finished] = Future()

    # The session is not a parameter: Prefect would store it, secrets and all.
    @flow(name=f"skewline-{name}", persist_result=False)
    def run_job() -> Finished:
        try:
            with leaving_failure(name):
                finished = job(with_tasks(session))
            outcome.set_result(leaving_summary(name, finished))
        except Exception as error:  # noqa: BLE001 - `result` raises it
            outcome.set_exception(error)
        return outcome.result()

    _keep_logs_off_the_console()
    with _server(), temporary_settings(set_defaults={PREFECT_CLIENT_MAX_RETRIES: _RETRIES}):
        try:
            return run_job()
        except httpx.HTTPError as error:
            if not outcome.done():
                raise SkewlineError(_fault(error)) from error
            log.warning("Prefect has no record of how this run ended. %s", _fault(error))
    return outcome.result()


def with_tasks(session: Session) -> Session:
    return replace(session, stage=_as_task)


def leaving_summary(name: str, finished: Finished) -> Finished:
    _leave_artifact(name, as_markdown(summarise(finished)))
    return completed(finished)


@contextmanager
def leaving_failure(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        _leave_artifact(name, as_markdown([Block("Failed", notes=(redact(str(error)),))]))
        raise


def check_server() -> None:
    with (
        temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}),
        get_client(httpx_settings={"timeout": _ANSWER_SECONDS}, sync_client=True) as client,
    ):
        try:
            client.read_flows(limit=1)  # the health route would answer without a password, or a database
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            raise SkewlineError(_fault(error)) from error


def _fault(error: Exception) -> str:
    server = f"The Prefect server at {PREFECT_API_URL.value()}"
    status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
    if status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        return redact(
            f"{server} refuses this client ({status}). Set PREFECT_API_AUTH_STRING to its user:password, or "
            "PREFECT_API_KEY for Prefect Cloud."
        )
    cause = status or str(error).partition("\n")[0] or type(error).__name__
    return redact(
        f"{server} does not answer ({cause}). Start it, or correct PREFECT_API_URL, which ends in /api."
    )


def _as_task(name: str, stage: Callable[..., Answer], /, *arguments: Any) -> Answer:
    # The store is the only cache: Prefect's lasts one run and ignores edits to the code.
    @task(name=name, task_run_name=lambda: name, cache_policy=NO_CACHE, persist_result=False)
    def run_stage() -> Callable[[], Answer]:
        answer = stage(*arguments)
        return lambda: answer  # Prefect would walk through a bare answer, row by row

    return run_stage()()


def _leave_artifact(name: str, markdown: str) -> None:
    try:
        create_markdown_artifact(markdown, key=f"skewline-{name}-summary")
    except httpx.HTTPError as error:  # it must not take the place of the run's own outcome
        log.warning("The summary was not left with Prefect. %s", _fault(error))


@contextmanager
def _server() -> Iterator[None]:
    if PREFECT_API_URL.value():
        check_server()
        yield
        return
    log.info("Starting a temporary Prefect server (--no-prefect skips this)")
    with temporary_server() as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield
        finally:  # or Prefect would try to send these at exit, to a server that has gone
            APILogWorker.drain_all(_ANSWER_SECONDS)
            EventsWorker.drain_all(_ANSWER_SECONDS)


def _keep_logs_off_the_console() -> None:
    """They still reach the server. On the console they would turn a user's mistake into tracebacks."""
    # This one has a handler of its own, ignores its level, and prints each event that a lost server did not get.
    background = logging.getLogger("prefect._internal.concurrency")
    background.addFilter(lambda record: "failed to process" not in record.msg)
    for handler in logging.getLogger().handlers:
        if isinstance(handler, PrefectConsoleHandler):
            handler.addFilter(lambda record: not record.name.startswith("prefect"))
