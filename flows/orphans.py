"""Runs that Prefect still shows as under way, though their process went down with `serve` or its machine."""

import logging
import os
from collections.abc import Sequence
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Crashed

from pipeline.publish.webhook import notify_failure
from pipeline.settings import Settings
from pipeline.store.lock import is_alive, machine

_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]

log = logging.getLogger(__name__)


def record_process(flow_run_id: UUID) -> None:
    """Say which process has the run, as it may outlive the `serve` that started it."""
    with get_client(sync_client=True) as client:
        client.update_flow_run(flow_run_id, infrastructure_pid=f"{machine()}:{os.getpid()}")


def crash_orphans(flow_names: Sequence[str], settings: Settings) -> None:
    """Mark them as crashed and call the webhook, as nobody was there to."""
    ours = DeploymentFilter.model_validate({"name": {"any_": [settings.schedule.name]}})
    under_way = FlowRunFilter.model_validate({"state": {"type": {"any_": _UNDER_WAY}}})
    with get_client(sync_client=True) as client:
        for name in flow_names:
            of_flow = FlowFilter.model_validate({"name": {"any_": [name]}})
            for run in client.read_flow_runs(
                flow_filter=of_flow, deployment_filter=ours, flow_run_filter=under_way
            ):
                if _lives_here(run):
                    continue
                message = (
                    f"The run {run.name}, due at {run.expected_start_time:%Y-%m-%d %H:%M %Z}, was cut short when "
                    "`skewline serve` or its machine went down. Start the deployment to redo it."
                )
                log.warning("%s", message)
                notify_failure(settings, name, message)  # first, so that a second crash loses no message
                client.set_flow_run_state(run.id, Crashed(message=message), force=True)


def _lives_here(run: FlowRun) -> bool:
    where, _, pid = (run.infrastructure_pid or "").rpartition(":")
    return where == machine() and is_alive(int(pid))
