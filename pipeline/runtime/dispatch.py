"""Calls on a Dask cluster. Every wait here ends, with a result or with a message that names its cause."""

import asyncio
import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

from pipeline.errors import ClusterError, SkewlineError
from pipeline.redaction import redact
from pipeline.runtime.parcels import opened
from pipeline.runtime.staffing import Staffing
from pipeline.settings import Settings

# How long a cluster may be silent or without workers once work has begun, as while a dead one is replaced.
RESTART_SECONDS = 60.0
_LOOK_SECONDS = 2.0
_REMINDER_SECONDS = 30.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Submitted:
    label: str
    call: Callable[[], bytes]
    futures: list[Future]  # more than one if a paused worker held the first


class Dispatcher:
    def __init__(self, client: Client, settings: Settings) -> None:
        self._client = client
        self._settings = settings
        self._scheduler = redact(settings.cluster or "the embedded cluster")
        self._patience = max(RESTART_SECONDS, settings.cluster_timeout_seconds)
        self._staffing: Staffing | None = None
        self._suspects = threading.Lock()
        self._heard = 0.0  # when a result last came, or the user was last told of a wait
        self.abandoned = False

    def staffing(self, label: str, age_seconds: float = _LOOK_SECONDS / 2) -> Staffing:
        if self._staffing is None or time.monotonic() - self._staffing.counted > age_seconds:
            self._staffing = Staffing.of(self._ask(label, "identity", n_workers=-1)["workers"])
        return self._staffing

    def submit(self, label: str, call: Callable[[], bytes]) -> Submitted:
        self._check_wanted()
        with self._reporting(label):
            future = self._client.submit(call, key=f"{label.replace(' ', '_')}-{uuid.uuid4().hex}")
        return Submitted(label, call, [future])

    def outcome(self, shard: Submitted) -> Any:
        """Dask blames a worker's death on every task that it held, so suspects are tried again one by one."""
        with suppress(KilledWorker):
            return self._awaited(shard)
        with self._suspects:
            release(shard)
            shard.futures[:] = self.submit(shard.label, shard.call).futures
            try:
                return self._awaited(shard)
            except KilledWorker as error:
                raise SkewlineError(
                    f"A shard of {shard.label} killed each worker that tried it, most likely for lack of memory. "
                    "Use fewer workers or give them more; finished work is reused."
                ) from error

    def _check_wanted(self) -> None:
        if self.abandoned:
            raise ClusterError("The run is ending.")

    def _awaited(self, shard: Submitted) -> Any:
        limit = self._settings.shard_timeout_seconds
        started = staffed = time.monotonic()
        while (answer := self._answer(shard)) is None:
            self._check_wanted()
            staffing, now = self.staffing(shard.label), time.monotonic()
            if staffing.threads:
                staffed = now
                self._take_from_paused(shard, staffing)
            elif now - staffed > self._patience:
                raise staffing.failure(self._scheduler, self._patience)
            if now - started > limit:
                raise ClusterError(
                    f"A shard of {shard.label} gave no result in {limit:g} s ({staffing}). If the cluster is only "
                    "busy, raise the setting `shard_timeout_seconds`; else restart its workers."
                )
            if now - max(started, self._heard) > _REMINDER_SECONDS:
                log.info("%s: waiting for a shard for %.0f s (%s)", shard.label, now - started, staffing)
                self._heard = now
        self._heard = time.monotonic()
        return opened(answer)

    def on_each_worker(self, label: str, call: Callable[[], bytes]) -> dict[str, Any]:
        """Out of turn, so that a cluster busy with other work answers at once."""
        self._await_a_worker(label)
        with self._reporting(label, silent="The Dask scheduler, or a worker,"):
            answers = self._client.run(call, on_error="return", callback_timeout=self._patience)
        for answer in answers.values():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):  # else it has just left
                raise answer
        return {address: opened(answer) for address, answer in answers.items() if isinstance(answer, bytes)}

    def _await_a_worker(self, label: str) -> None:
        if self.staffing(label, 0).threads:
            return
        seconds = self._settings.cluster_timeout_seconds
        deadline = time.monotonic() + seconds
        demand = self.submit("start", bytes)  # an adaptive cluster starts workers only for tasks that wait
        while not (staffing := self.staffing(label, 0)).threads:
            if time.monotonic() > deadline:
                raise staffing.failure(self._scheduler, seconds)
            time.sleep(0.2)
        release(demand)

    def _answer(self, shard: Submitted) -> bytes | None:
        future = next((each for each in shard.futures if each.done()), shard.futures[-1])
        with self._reporting(shard.label), suppress(TimeoutError):
            if not future.done():
                future.exception(timeout=_LOOK_SECONDS)  # waits, and fetches nothing
            # Dask fetches for all threads in one batch, so a timeout that cancelled this fetch would fail theirs.
            return self._client.sync(asyncio.shield, future, callback_timeout=self._patience)
        if future.status == "error" and isinstance(error := future.exception(), TimeoutError):
            raise error  # the shard's own
        return None

    def _take_from_paused(self, shard: Submitted, staffing: Staffing) -> None:
        """Dask leaves a paused worker its last task, even while other workers are idle."""
        if not staffing.paused:
            return
        held = self._ask(shard.label, "processing")
        if any(shard.futures[-1].key in held.get(address, ()) for address in staffing.paused):
            log.info("%s: a worker has paused for lack of memory; its shard goes to another", shard.label)
            shard.futures.extend(self.submit(shard.label, shard.call).futures)

    def _ask(self, label: str, question: str, **arguments: Any) -> Any:
        """The client's own methods would wait for ever on a silent scheduler."""
        with self._reporting(label):
            if (scheduler := self._client.scheduler) is None:
                raise CommClosedError
            try:
                return self._client.sync(
                    getattr(scheduler, question), callback_timeout=self._patience, **arguments
                )
            except TimeoutError:
                raise
            except (
                OSError,
                RuntimeError,
            ) as error:  # from a pool of connections that cannot open one, or has closed
                raise CommClosedError from error

    @contextmanager
    def _reporting(self, label: str, silent: str = "The Dask scheduler") -> Iterator[None]:
        again = "Restart it and run again; finished work is reused."
        try:
            yield
        except TimeoutError as error:
            raise ClusterError(
                f"{silent} gave no answer for {self._patience:g} s during {label}. {again}"
            ) from error
        except (CancelledError, CommClosedError, ClosedClientError) as error:
            raise ClusterError(
                f"The connection to the Dask scheduler was lost during {label}. {again}"
            ) from error


def release(shard: Submitted) -> None:
    for future in shard.futures:
        future.release()
