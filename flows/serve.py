"""`skewline serve`: the overnight schedule, and sweeps, backtests and allocations on demand."""

import json
import logging
import os
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any

from prefect import serve as serve_deployments
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import EntrypointType
from prefect.schedules import Cron, Schedule
from prefect.settings import PREFECT_API_URL

from flows import deployments
from flows.orchestration import check_server
from pipeline.conventions.markets import market_for
from pipeline.errors import InputError
from pipeline.market import holdings
from pipeline.settings import Settings
from pipeline.store.store import Store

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

    handover = {"folder": str(Path.cwd()), "config": str(config) if config else None, "flags": flags}
    os.environ[deployments.HANDOVER] = json.dumps(handover, default=str)
    os.environ["PYTHONSAFEPATH"] = "1"
    name = settings.schedule.name
    common: dict[str, Any] = {"name": name, "entrypoint_type": EntrypointType.MODULE_PATH}
    one_at_a_time = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE)
    on_demand = deployments.ON_DEMAND.values()
    served: list[Any] = [
        deployments.overnight.to_deployment(schedule=schedule, concurrency_limit=one_at_a_time, **common),
        *(flow.to_deployment(**common) for flow in on_demand),
    ]
    log.info("Serving skewline-run/%s at `%s` in %s", name, schedule.cron, schedule.timezone)
    log.info("On demand: %s", ", ".join(f"{flow.name}/{name}" for flow in on_demand))
    # Prefect imports flows from the working folder first, and the user's may hold its own `flows`.
    with tempfile.TemporaryDirectory(prefix="skewline-serve-") as empty, chdir(empty):
        # Left unpaused, a night missed while this process is down shows as late, and runs when it is back.
        serve_deployments(*served, pause_on_shutdown=False, print_starting_message=False)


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
