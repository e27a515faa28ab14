"""Work wrapped so that only a worker with this very code opens it."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from pipeline.errors import ClusterError
from pipeline.runtime.allocator import keep_freed_memory
from pipeline.runtime.version import versions


def parcel(work: Callable[..., Any], *arguments: Any, check_versions: bool) -> Callable[[], bytes]:
    """A call that gives what `opened` takes.

    The scheduler, and a worker that has another skewline or none, can load it without importing any of
    our modules. The check is in every parcel because workers may join at any time.
    """
    expected = versions() if check_versions else None

    # Nested, so that it is pickled whole and not by name.
    def deliver(content: bytes) -> bytes:
        if expected:
            try:
                from pipeline.runtime.version import versions
            except ImportError:
                return pickle.dumps(
                    (["skewline is not installed there, or is hidden by its folder"], None), 4
                )
            found = versions()
            if found != expected:
                differing = [name for name in expected if found.get(name) != expected[name]]
                words = [f"{name} is {found.get(name)} there and {expected[name]} here" for name in differing]
                return pickle.dumps((words, None), 4)
        return pickle.dumps(([], pickle.loads(content)()))

    return partial(deliver, cloudpickle.dumps(partial(_work_here, work, *arguments)))


def opened(answer: bytes) -> Any:
    mismatches, outcome = pickle.loads(answer)
    if mismatches:
        raise ClusterError(
            f"Version mismatch with a Dask worker: {'; '.join(mismatches)}. "
            "Install the same skewline, with the same constraints.txt, on every worker."
        )
    return outcome


def _work_here(work: Callable[..., Any], *arguments: Any) -> Any:
    keep_freed_memory()
    # The number of BLAS threads changes a fit's last bits, and not every worker is started with one.
    threadpool_limits(1)
    return work(*arguments)
