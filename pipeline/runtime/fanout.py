"""The one way in which stages spread work."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from pipeline.runtime.progress import Progress
from pipeline.store.store import Store

Shard = TypeVar("Shard")
Outcome = TypeVar("Outcome")


class Fanout(Protocol):
    @property
    def workers(self) -> int:
        """How many shards run at once. Results must not depend on it."""

    @property
    def progress(self) -> Progress:
        """On which a stage counts what its shards have done."""

    def start(self, prepare: Callable[[], object]) -> None:
        """Have the workers start, and one of them `prepare`, while this process does other things."""

    def check_store(self, store: Store) -> None:
        """Fail now unless every worker reads and writes the same store as this process."""

    def map(self, label: str, work: Callable[[Shard], Outcome], shards: Sequence[Shard]) -> Iterator[Outcome]:
        """`work` of each shard, in the order of `shards`, with only a few results held at a time.

        `work` and the shards must pickle, and `work` may run twice. Its exceptions are raised here.
        """

    def call(self, label: str, work: Callable[[], Outcome]) -> Outcome:
        """As `map`, for one piece of work that must go to a worker. Any thread may use either."""

    def abandon(self) -> None:
        """Have whatever waits for a worker, now or later, raise `ClusterError`."""


class InProcess:
    """Runs every shard here, one after another."""

    workers = 1
    progress = Progress(shown=False)

    def start(self, prepare: Callable[[], object]) -> None:
        """There is nobody to start."""

    def check_store(self, store: Store) -> None:
        """The only worker is this process."""

    def map(self, label: str, work: Callable[[Shard], Outcome], shards: Sequence[Shard]) -> Iterator[Outcome]:
        return map(work, shards)

    def call(self, label: str, work: Callable[[], Outcome]) -> Outcome:
        return work()

    def abandon(self) -> None:
        """Nothing waits."""
