"""Who is at work on a Dask cluster."""

import time
from dataclasses import dataclass
from typing import Any

from dask.utils import format_bytes

from pipeline.errors import ClusterError

# What compiling the kernels and calibrating a full index chain take, with room below Dask's pause at 80%.
WORKER_BYTES = 2**30


@dataclass(frozen=True)
class Staffing:
    """Dask pauses a worker that is short of memory, and still lists it. Compiled code cannot be spilled to
    disk, so such a worker may never resume."""

    threads: int  # of the workers that take work
    paused: dict[str, int]  # the memory limit of each, by address
    counted: float  # on the monotonic clock

    @classmethod
    def of(cls, workers: dict[str, dict[str, Any]]) -> "Staffing":
        """From the scheduler's description of each worker."""
        return cls(
            sum(each["nthreads"] for each in workers.values() if each["status"] == "running"),
            {
                address: each["memory_limit"]
                for address, each in workers.items()
                if each["status"] == "paused"
            },
            time.monotonic(),
        )

    def __str__(self) -> str:
        return f"{self.threads} worker threads running, {len(self.paused)} workers paused for lack of memory"

    def failure(self, scheduler: str, seconds: float) -> ClusterError:
        if self.paused:
            return ClusterError(
                f"Every Dask worker at {scheduler} stayed paused for {seconds:g} s, for lack of memory: the limit "
                f"is {format_bytes(min(self.paused.values()))}. Restart them with a --memory-limit of "
                f"{format_bytes(max(WORKER_BYTES, 2 * min(self.paused.values())))} or more; finished work is reused."
            )
        return ClusterError(
            f"The Dask scheduler at {scheduler} had no workers for {seconds:g} s. Start `dask worker`, or raise "
            "the setting `cluster_timeout_seconds` if they are slow to start."
        )
