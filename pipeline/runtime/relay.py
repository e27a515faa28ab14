"""All underlyings on their way through their stages at once, each at its own pace.

A worker takes an underlying as far as its stages stay small, and hands back encoded files for this process,
which holds the lock, to commit. A stage with a backlog runs here and spreads its shards over all workers; then
a worker takes over again. Either way it is the same function of a `Context`, and gives the same bits.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pipeline.runtime.context import Context
from pipeline.runtime.fanout import InProcess
from pipeline.runtime.legs import Failure, Stage, run_leg
from pipeline.store.overlay import commit
from pipeline.store.remembered import Remembered
from pipeline.store.store import Store

# Underlyings in flight for each worker: while one's files are committed, the next is already there.
_IN_FLIGHT = 2
_LEAST_THREADS, _MOST_THREADS = 8, 512
# Stages that spread their shards at one time. One fills the cluster, and the others its pauses.
_SPREADING = 4
# Fewer underlyings than this, on a cluster with workers to spare, spread every stage.
_FEW = 16

log = logging.getLogger(__name__)


@dataclass
class Journey:
    """An underlying's stages, and the answers of those behind it, by name."""

    underlying: str
    stages: Sequence[Stage]
    answers: dict[str, Any] = field(default_factory=dict)
    failure: Failure | None = None

    @property
    def ahead(self) -> Sequence[Stage]:
        return () if self.failure else self.stages[len(self.answers) :]


@contextmanager
def relay(
    context: Context,
    stages: Mapping[str, Sequence[Stage]],
    arrive: Callable[[Journey], None] = lambda _: None,
) -> Iterator["Relay"]:
    """`stages` are by underlying. Once this is left, none of them is at work.

    `arrive` is given each that has passed all its stages, at once and in any thread, to take what is bulky.
    """
    journeys = {name: Journey(name, own) for name, own in stages.items()}
    if len(journeys) < 2 or isinstance(context.fanout, InProcess):
        yield Relay(context, journeys, arrive)
        return
    with context.fanout.progress.counting(f"{len(journeys):,} underlyings", len(journeys), "days") as advance:
        pool = ThreadPoolExecutor(_MOST_THREADS, "skewline-relay")
        try:
            context.fanout.start(int)  # from this thread, the only one that can hold back an interrupt
            underway = _ConcurrentRelay(context, journeys, arrive, pool, advance)
            underway.top_up()
            yield underway
            underway.await_arrivals()
        except BaseException:
            context.fanout.abandon()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


class Relay:
    """With nobody to hand over to, each stage runs here when it is asked for."""

    def __init__(
        self, context: Context, journeys: Mapping[str, Journey], arrive: Callable[[Journey], None]
    ) -> None:
        self.journeys = journeys
        self._context, self._arrive = context, arrive
        self._only = _remembering(context) if len(journeys) == 1 else None

    def finish(self, stage: str) -> None:
        """Returns once no underlying has that stage ahead of it."""
        for journey in self.journeys.values():
            while _is_ahead(journey, stage):
                with _failing_alone(journey):
                    _run_here(self._only or _remembering(self._context), journey)
                if not (journey.ahead or journey.failure):
                    self._arrive(journey)


class _ConcurrentRelay(Relay):
    """Each underlying in flight has a thread, which does little but wait for workers and for the store."""

    def __init__(
        self,
        context: Context,
        journeys: Mapping[str, Journey],
        arrive: Callable[[Journey], None],
        pool: ThreadPoolExecutor,
        advance: Callable[[int], None],
    ) -> None:
        super().__init__(context, journeys, arrive)
        self._pool, self._advance = pool, advance
        self._waiting, self._in_flight = deque(journeys.values()), 0
        self._hands_over = len(journeys) >= min(context.fanout.workers, _FEW)
        self._spreading = threading.Semaphore(_SPREADING)
        self._moved = threading.Condition()
        self._error: BaseException | None = None

    def top_up(self, arrived: int = 0) -> None:
        """Workers are counted afresh, as they come and go."""
        wanted = max(_IN_FLIGHT * self._context.fanout.workers, _LEAST_THREADS)
        with self._moved:
            self._in_flight -= arrived
            while self._waiting and self._in_flight < wanted:
                self._pool.submit(self._travel, self._waiting.popleft())
                self._in_flight += 1
            self._moved.notify_all()

    def finish(self, stage: str) -> None:
        with self._moved:
            for journey in self.journeys.values():
                while _is_ahead(journey, stage) and not self._error:
                    self._moved.wait()  # every wait of the threads has its deadline
            if self._error:
                raise self._error

    def await_arrivals(self) -> None:
        with self._moved:
            self._moved.wait_for(lambda: self._error or not (self._waiting or self._in_flight))
            if self._error:
                raise self._error

    def _travel(self, journey: Journey) -> None:
        context = _remembering(self._context)
        try:
            while journey.ahead and not self._error:
                with _failing_alone(journey):
                    if self._hands_over:
                        self._run_on_a_worker(context, journey)
                    if journey.ahead:
                        with self._spreading:
                            _run_here(context, journey)
                with self._moved:
                    self._moved.notify_all()
            if not (journey.ahead or journey.failure):
                self._arrive(journey)
            self._advance(1)
            self.top_up(arrived=1)
        except BaseException as error:  # noqa: BLE001 - `finish` raises it
            with self._moved:
                self._error = self._error or error
                self._moved.notify_all()

    def _run_on_a_worker(self, context: Context, journey: Journey) -> None:
        name = journey.underlying
        work = partial(run_leg, self._context.store.files, context.settings, name, journey.ahead)
        leg = context.fanout.call(f"{name} {journey.ahead[0].name}", work)
        commit(context.store.files, leg.writes)
        journey.answers |= leg.answers
        if leg.failure:
            _fail(journey, leg.failure)


def _remembering(context: Context) -> Context:
    return replace(context, store=Store(Remembered(context.store.files)))


def _is_ahead(journey: Journey, stage: str) -> bool:
    return any(each.name == stage for each in journey.ahead)


def _run_here(context: Context, journey: Journey) -> None:
    stage = journey.ahead[0]
    journey.answers[stage.name] = stage.run(context, journey.underlying)


@contextmanager
def _failing_alone(journey: Journey) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # noqa: BLE001 - the run reports it
        _fail(journey, Failure.of(error))


def _fail(journey: Journey, failure: Failure) -> None:
    journey.failure = logged(journey.underlying, failure)


def logged(subject: str, failure: Failure) -> Failure:
    if failure.trace:
        log.error("%s failed on a fault in skewline\n%s", subject, failure.trace.rstrip())
    return failure
