"""Taking an underlying through its stages on one worker, as far as they stay small."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipeline.errors import ClusterError, SkewlineError
from pipeline.redaction import redact
from pipeline.runtime.context import Context
from pipeline.runtime.fanout import InProcess, Outcome, Shard
from pipeline.settings import Settings
from pipeline.store.files import Files
from pipeline.store.overlay import Overlay, Write
from pipeline.store.remembered import Remembered
from pipeline.store.shards import SHARDS
from pipeline.store.store import Store

# A shard is worth a second at most, and a night's simulations or break-evens come to about ten.
MOST_SHARDS = 24


@dataclass(frozen=True)
class Stage:
    """`run` is given a context and an underlying. It must pickle, and so must its answer."""

    name: str
    run: Callable[[Context, str], Any]


@dataclass(frozen=True)
class Failure:
    """In words for the manifest. A fault in skewline, which no user can put right, has its `trace`."""

    reason: str
    trace: str | None = None

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        """Nothing can go on without the cluster, so its failure is raised."""
        if isinstance(error, ClusterError):
            raise error
        if isinstance(error, SkewlineError):
            return cls(redact(str(error)))
        return cls(redact(f"{type(error).__name__}: {error}"), "".join(traceback.format_exception(error)))


@dataclass
class Stretch:
    """The answers of the stages that ended, by name, and the changes to history that go with them."""

    answers: dict[str, Any] = field(default_factory=dict)
    writes: list[Write] = field(default_factory=list)
    failure: Failure | None = None


def run_leg(files: Files, settings: Settings, underlying: str, stages: Sequence[Stage]) -> Stretch:
    """It stops before a stage that has a backlog. Only shards are written, so it may run twice."""
    overlay, leg = Overlay(Remembered(files), through=SHARDS), Stretch()
    context = Context(Store(overlay), settings, _OneWorker())
    for stage in stages:
        try:
            leg.answers[stage.name] = stage.run(context, underlying)
        except _Backlog:
            break
        except Exception as error:  # noqa: BLE001 - the run reports it
            leg.failure = Failure.of(error)
        leg.writes = list(overlay.writes)
        if leg.failure:
            break
    return leg


class _Backlog(BaseException):
    """More work than one worker should do alone. It is no error, so no stage may catch it as one."""


class _OneWorker(InProcess):
    def map(self, label: str, work: Callable[[Shard], Outcome], shards: Sequence[Shard]) -> Iterator[Outcome]:
        if len(shards) > MOST_SHARDS:
            raise _Backlog
        return super().map(label, work, shards)
