"""Many small requests at once: each spends its time waiting, for S3 or for the disk to sync."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_THREADS = 16


def together(request: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """In the order of `items`. After an error no more are started, and none is left running."""
    with ThreadPoolExecutor(_THREADS, "skewline-store") as pool:
        return list(pool.map(request, items))
