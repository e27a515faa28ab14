"""A Dask cluster of worker processes on this machine, listening on loopback only."""

import logging
import signal
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from pipeline.errors import ClusterError
from pipeline.runtime.staffing import WORKER_BYTES

_START_SECONDS = 300
_DASK_SETTINGS = {
    # Dask watches itself up to 100 times a second, for a dashboard that this cluster does not have.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "1s",
    "distributed.admin.tick.limit": "1h",  # compiling holds the GIL, which is no fault
    # A worker holds next to nothing that could be spilled, so one that paused would never resume.
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def default_workers() -> int:
    """One a core, as far as memory goes once the command itself has a worker's share."""
    return max(1, min(CPU_COUNT, MEMORY_LIMIT // WORKER_BYTES - 1))


@contextmanager
def embedded_client(workers: int) -> Iterator[Client]:
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="skewline-dask-", ignore_cleanup_errors=True)
        )
        with _interrupts_held(), _reporting_a_failed_start():
            cluster = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    processes=True,
                    death_timeout=_START_SECONDS,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    local_directory=scratch,
                    silence_logs=logging.CRITICAL,
                )
            )
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


@contextmanager
def _reporting_a_failed_start() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise ClusterError(
            f"The embedded Dask cluster did not start ({error.__cause__ or error}). Try fewer --workers."
        ) from error


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started meanwhile never see Ctrl-C; this process sees it afterwards, and closes them in order."""
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
