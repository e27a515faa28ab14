"""What a job works with, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from flows.blocks import at_most
from pipeline.errors import SkewlineError
from pipeline.runtime.context import Context
from pipeline.runtime.fanout import Fanout
from pipeline.settings import Settings
from pipeline.store.runs import Run
from pipeline.store.store import Store
from pipeline.store.writer import writing

if TYPE_CHECKING:
    from pipeline.ingest import IngestReport

Answer = TypeVar("Answer")

_MOST_PROBLEMS = 10  # the manifest has them all


class StageRunner(Protocol):
    def __call__(self, name: str, stage: Callable[..., Answer], /, *arguments: Any) -> Answer:
        """Run one stage: as a Prefect task, or directly."""


def directly(name: str, stage: Callable[..., Answer], /, *arguments: Any) -> Answer:
    return stage(*arguments)


@dataclass(frozen=True)
class Session:
    store: Store
    settings: Settings
    fanout: Fanout
    stage: StageRunner = directly

    @property
    def reader(self) -> Context:
        """For work that reads history and writes shards, beside any other run."""
        return Context(self.store, self.settings, self.fanout)

    @contextmanager
    def writer(self) -> Iterator[Context]:
        """For work that changes history or publishes: it waits its turn."""
        with writing(self.store, self.settings.lock_timeout_seconds) as store:
            yield Context(store, self.settings, self.fanout)


@dataclass(frozen=True)
class Finished:
    run: Run | None = None
    ingested: IngestReport | None = None
    dry_run: bool = False
    skipped: str | None = None  # why a scheduled run had nothing to do


Job = Callable[[Session], Finished]


class PartlyFailedError(SkewlineError):
    """A run was stored, but an underlying in it failed or breached a gate."""

    def __init__(self, message: str, finished: Finished) -> None:
        super().__init__(message)
        self.finished = finished

    def __reduce__(self) -> tuple[Any, ...]:  # Prefect copies the exception into the flow's state
        return type(self), (str(self), self.finished)


def completed(finished: Finished) -> Finished:
    """`finished` if all went well. A flow that returned normally would count as a success."""
    if finished.run and (problems := finished.run.manifest.problems):
        raise PartlyFailedError(" ".join(at_most(_MOST_PROBLEMS, problems)), finished)
    return finished
