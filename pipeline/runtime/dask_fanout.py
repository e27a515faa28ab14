"""Fanning shards out over Dask."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, fire_and_forget
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from pipeline.errors import ClusterError, SkewlineError
from pipeline.runtime.embedded import embedded_client
from pipeline.runtime.external import external_client
from pipeline.runtime.fanout import Outcome, Shard
from pipeline.runtime.parcels import opened, parcel
from pipeline.runtime.progress import tracked
from pipeline.settings import Settings
from pipeline.store.files import TEMPORARY, Files
from pipeline.store.store import Store

# Shards in flight per worker: enough that a slow one leaves nobody idle, few enough to bound memory.
_WINDOW = 8
# How long a cluster may be without workers once work has begun, as while a dead one is replaced.
_RESTART_SECONDS = 60.0


@contextmanager
def dask_fanout(settings: Settings) -> Iterator["DaskFanout"]:
    with ExitStack() as stack:
        fanout = DaskFanout(settings, stack)
        if settings.cluster:
            fanout.check_workers()
        yield fanout


class DaskFanout:
    """The cluster in the settings, or an embedded one that starts when it is first needed."""

    def __init__(self, settings: Settings, stack: ExitStack) -> None:
        self._settings = settings
        self._stack = stack
        self.shares_disk = settings.cluster is None

    @cached_property
    def client(self) -> Client:
        settings = self._settings
        if settings.cluster is None:
            return self._stack.enter_context(embedded_client(self.workers))
        return self._stack.enter_context(
            external_client(settings.cluster, settings.tls, settings.cluster_timeout_seconds)
        )

    @property
    def workers(self) -> int:
        if self._settings.cluster is None:
            return self._settings.workers or CPU_COUNT
        return max(1, sum(self._threads().values()))

    def map(self, label: str, work: Callable[[Shard], Outcome], shards: Sequence[Shard]) -> Iterator[Outcome]:
        worth_a_cluster = len(shards) > 1 or "client" in vars(self)
        outcomes = self._in_order(label, work, shards) if worth_a_cluster else map(work, shards)
        return tracked(label, outcomes, len(shards))

    def start(self, prepare: Callable[[], None]) -> None:
        fire_and_forget(self._submit("prepare", prepare))

    def check_workers(self) -> None:
        """Fail now unless there are workers, and all run this code."""
        seconds = self._settings.cluster_timeout_seconds
        try:
            self.client.wait_for_workers(1, timeout=seconds)
        except TimeoutError:
            raise self._no_workers(seconds) from None
        self._on_each_worker(int)

    def check_store(self, store: Store) -> None:
        if self.shares_disk:
            return
        token = f"{TEMPORARY}/probe-{uuid.uuid4().hex}"
        store.files.write(f"{token}/question", b"?")
        try:
            faults = self._on_each_worker(_store_fault, store.files, token)
        finally:
            store.files.remove(token)
        for address, fault in faults.items():
            if fault:
                raise ClusterError(
                    f"The Dask worker at {address} cannot see the store {store.url}: {fault} Use S3, with the "
                    "same AWS settings on every worker, or a folder mounted at the same path everywhere."
                )

    def _in_order(
        self, label: str, work: Callable[[Shard], Outcome], shards: Sequence[Shard]
    ) -> Iterator[Outcome]:
        window = _WINDOW * self.workers
        pending: deque[Future] = deque()
        try:
            for shard in shards:
                pending.append(self._submit(label, work, shard))
                if len(pending) >= window:
                    yield self._outcome(label, pending.popleft())
            while pending:
                yield self._outcome(label, pending.popleft())
        finally:
            for future in pending:
                future.release()

    def _submit(self, label: str, work: Callable[..., Any], *arguments: Any) -> Future:
        call = parcel(work, *arguments, check_versions=not self.shares_disk)
        with self._reporting(label):
            return self.client.submit(call, key=f"{label.replace(' ', '_')}-{uuid.uuid4().hex}")

    def _outcome(self, label: str, future: Future) -> Any:
        staffed = time.monotonic()
        patience = max(_RESTART_SECONDS, self._settings.cluster_timeout_seconds)
        while True:
            with self._reporting(label):
                try:
                    return opened(future.result(timeout=2))
                except TimeoutError:
                    if future.status == "error":
                        raise
            if self._threads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > patience:
                raise self._no_workers(patience)

    def _on_each_worker(self, work: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Out of turn, so that a cluster busy with other work answers at once."""
        call = parcel(work, *arguments, check_versions=True)
        with self._reporting("the first check"):
            return {address: opened(answer) for address, answer in self.client.run(call).items()}

    def _threads(self) -> dict[str, int]:
        with self._reporting("a count of workers"):
            return self.client.nthreads()

    def _no_workers(self, seconds: float) -> ClusterError:
        address = self._settings.cluster or "the embedded cluster"
        return ClusterError(
            f"The Dask scheduler at {address} had no workers for {seconds:g} s. Start `dask worker`."
        )

    @contextmanager
    def _reporting(self, label: str) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise SkewlineError(
                f"A shard of {label} killed each worker that tried it, most likely for lack of memory. "
                "Use fewer workers or give them more; finished work is reused."
            ) from error
        except (CancelledError, CommClosedError, ClosedClientError) as error:
            raise ClusterError(
                f"The connection to the Dask scheduler was lost during {label}. Restart it and run again; "
                "finished work is reused."
            ) from error


def _store_fault(files: Files, token: str) -> str | None:
    try:
        if files.read(f"{token}/question") is None:
            return "a file just written there is not found."
        files.write(f"{token}/{uuid.uuid4().hex}", b"!")
    except SkewlineError as error:
        return str(error)
    return None
