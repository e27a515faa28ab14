"""Fanning shards out over Dask."""

import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

from distributed import fire_and_forget

from pipeline.errors import ClusterError, SkewlineError
from pipeline.runtime.dispatch import Dispatcher, Submitted, release
from pipeline.runtime.embedded import default_workers, embedded_client
from pipeline.runtime.external import external_client
from pipeline.runtime.fanout import Outcome, Shard
from pipeline.runtime.parcels import parcel
from pipeline.runtime.progress import Progress
from pipeline.settings import Settings
from pipeline.store.files import TEMPORARY, Files
from pipeline.store.store import Store

# Shards in flight per worker: enough that a slow one leaves nobody idle, few enough to bound memory.
_WINDOW = 8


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
        self._embedded = settings.cluster is None
        self.progress = Progress(shown=True)

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        settings = self._settings
        if settings.cluster is None:
            client = embedded_client(self.workers)
        else:
            client = external_client(settings.cluster, settings.tls, settings.cluster_timeout_seconds)
        return Dispatcher(self._stack.enter_context(client), settings)

    @property
    def workers(self) -> int:
        if self._settings.cluster is None:
            return self._settings.workers or default_workers()
        return max(1, self._dispatcher.staffing("a count of workers").threads)

    def map(self, label: str, work: Callable[[Shard], Outcome], shards: Sequence[Shard]) -> Iterator[Outcome]:
        worth_a_cluster = len(shards) > 1 or "_dispatcher" in vars(self)
        return self._in_order(label, work, shards) if worth_a_cluster else map(work, shards)

    def call(self, label: str, work: Callable[[], Outcome]) -> Outcome:
        submitted = self._submit(label, work)
        try:
            return self._dispatcher.outcome(submitted)
        finally:
            release(submitted)

    def abandon(self) -> None:
        if "_dispatcher" in vars(self):
            self._dispatcher.abandoned = True

    def start(self, prepare: Callable[[], object]) -> None:
        fire_and_forget(self._submit("prepare", prepare).futures)

    def check_workers(self) -> None:
        """Fail now unless there are workers, and all run this code."""
        self.on_each_worker(int)

    def check_store(self, store: Store) -> None:
        if self._embedded:
            return
        token = f"{TEMPORARY}/probe-{uuid.uuid4().hex}"
        store.files.write(f"{token}/question", b"?")
        try:
            faults = self.on_each_worker(_store_fault, store.files, token)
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
        pending: deque[Submitted] = deque()
        try:
            for shard in shards:
                pending.append(self._submit(label, work, shard))
                while len(pending) >= _WINDOW * self.workers:  # counted afresh, as workers come and go
                    yield self._next_outcome(pending)
            while pending:
                yield self._next_outcome(pending)
        finally:
            for submitted in pending:
                release(submitted)

    def _next_outcome(self, pending: deque[Submitted]) -> Any:
        outcome = self._dispatcher.outcome(pending[0])
        release(pending.popleft())
        return outcome

    def _submit(self, label: str, work: Callable[..., Any], *arguments: Any) -> Submitted:
        return self._dispatcher.submit(label, parcel(work, *arguments, check_versions=not self._embedded))

    def on_each_worker(self, work: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        return self._dispatcher.on_each_worker(
            "the first check", parcel(work, *arguments, check_versions=True)
        )


def _store_fault(files: Files, token: str) -> str | None:
    try:
        if files.read(f"{token}/question") is None:
            return "a file just written there is not found."
        files.write(f"{token}/{uuid.uuid4().hex}", b"!")
    except SkewlineError as error:
        return str(error)
    return None
