"""Running a job: its cluster, Prefect or not, and the webhook if it fails."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from flows.session import Finished, Job, PartlyFailedError, Session, completed
from pipeline.ingest.discovery import discover
from pipeline.publish.webhook import notify_failure
from pipeline.runtime.dask_fanout import dask_fanout
from pipeline.settings import Settings
from pipeline.store.store import Store


def execute(
    name: str,
    settings: Settings,
    job: Job,
    inputs: Sequence[str] = (),
    prepare: Callable[[], None] | None = None,
) -> Finished:
    """`prepare` is compilation that a worker can do while Prefect starts."""
    with notifying(settings, name), open_session(settings) as session:
        if not settings.prefect:
            return completed(job(session))
        discover(inputs)  # a mistyped path need not wait for Prefect
        if prepare:
            session.fanout.start(prepare)
        from flows.orchestration import as_flow  # Prefect takes seconds to import

        return as_flow(name, job, session)


@contextmanager
def open_session(settings: Settings) -> Iterator[Session]:
    store = Store.at(settings.store)
    with dask_fanout(settings) as fanout:
        yield Session(store, settings, fanout)


@contextmanager
def notifying(settings: Settings, name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        run = error.finished.run if isinstance(error, PartlyFailedError) else None
        notify_failure(settings, name, str(error), run.manifest.run_id if run else None)
        raise
