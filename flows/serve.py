"""`skewline serve`: the overnight schedule, and sweeps, backtests and allocations on demand."""

import logging
import os
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

import httpx
from prefect import serve as serve_deployments
from prefect.deployments.runner import EntrypointType
from prefect.schedules import Cron, Schedule
from prefect.settings import PREFECT_API_URL

from flows import deployments
from flows.execution import notifying
from flows.orchestration import check_server
from flows.orphans import crash_orphans
from pipeline.conventions.markets import market_for
from pipeline.errors import InputError, SkewlineError
from pipeline.market import holdings
from pipeline.publish.webhook import notify_failure
from pipeline.settings import Settings
from pipeline.store.store import Store

_OUTAGE_SECONDS = 4 * 3600.0
_RETRY_SECONDS = 5.0

log = logging.getLogger(__name__)


def serve(settings: Settings, config: Path | None, flags: Mapping[str, Any]) -> None:
    """Runs until it is interrupted. Each run reads `config` afresh and puts `flags` on top."""
    if not settings.inputs:
        raise InputError(
            "Nothing to pick up: give `skewline serve` its inputs, or set `inputs` in the settings."
        )
    if settings.date:
        raise InputError("The setting `date` would put every night's file on one day. Remove it for `serve`.")
    schedule = _schedule(settings)
    if not PREFECT_API_URL.value():
        raise InputError(
            "A schedule needs a Prefect server that stays up. Run `prefect server start`, then set "
            "PREFECT_API_URL=http://127.0.0.1:4200/api."
        )
    check_server()

    deployments.hand_over(settings, config, flags)
    os.environ["PYTHONSAFEPATH"] = "1"
    name = settings.schedule.name
    common: dict[str, Any] = {"name": name, "entrypoint_type": EntrypointType.MODULE_PATH}
    on_demand = deployments.ON_DEMAND.values()
    served: list[Any] = [
        # The store's lock queues runs, with a deadline. A slot of Prefect's would be lost for good in a reboot.
        deployments.overnight.to_deployment(schedule=schedule, concurrency_limit=None, **common),
        *(flow.to_deployment(**common) for flow in on_demand),
    ]
    log.info("Serving skewline-run/%s at `%s` in %s", name, schedule.cron, schedule.timezone)
    log.info("On demand: %s", ", ".join(f"{flow.name}/{name}" for flow in on_demand))
    # Prefect imports flows from the working folder first, and the user's may hold its own `flows`.
    with (
        tempfile.TemporaryDirectory(prefix="skewline-serve-") as empty,
        chdir(empty),
        notifying(settings, "serve"),
    ):
        while _serve_until_outage(served, settings):
            _await_server(settings)


def _serve_until_outage(served: Sequence[Any], settings: Settings) -> bool:
    """Whether it was the loss of the server that ended it, and not a signal."""
    try:
        crash_orphans([deployment.flow_name for deployment in served], settings)
        # Left unpaused, a night missed while this process is down shows as late, and runs when it is back.
        serve_deployments(*served, pause_on_shutdown=False, print_starting_message=False)
    except Exception as error:
        if _is_outage(error):
            return True
        raise
    return False


def _is_outage(error: BaseException) -> bool:
    if isinstance(error, ExceptionGroup):
        return any(map(_is_outage, error.exceptions))
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error
    # The second is how Prefect's runner gives up, after three polls in vain.
    return isinstance(error, httpx.TransportError) or "exceeded error threshold" in str(error)


def _await_server(settings: Settings) -> None:
    message = (
        f"The Prefect server at {PREFECT_API_URL.value()} stopped answering, and no run starts without it. "
        f"Waiting {_OUTAGE_SECONDS / 3600:g} hours at most for it to come back."
    )
    log.warning("%s", message)
    notify_failure(settings, "serve", message)
    deadline = time.monotonic() + _OUTAGE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(_RETRY_SECONDS)
        with suppress(SkewlineError):
            check_server()
            log.info("The Prefect server is back")
            return
    raise SkewlineError("The Prefect server did not come back. Start it, and then `skewline serve`.")


def _schedule(settings: Settings) -> Schedule:
    stored = holdings.with_options(Store.at(settings.store))
    first = [*settings.underlyings, *filter(None, [settings.underlying]), *stored, "SPX"][0]
    timezone = settings.schedule.timezone or market_for(first, settings).timezone
    try:
        return Cron(settings.schedule.cron, timezone=timezone)
    except ValueError as error:
        raise InputError(
            f'`schedule.cron`: {settings.schedule.cron!r} is not a cron line. Write one like "0 22 * * mon-fri".'
        ) from error
