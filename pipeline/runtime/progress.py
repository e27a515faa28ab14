"""Progress on standard error: a bar at a terminal, a line now and then in a log."""

import logging
import sys
import time
from collections.abc import Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

Item = TypeVar("Item")

_LINE_EVERY_SECONDS = 10.0

log = logging.getLogger(__name__)


def tracked(label: str, items: Iterator[Item], total: int) -> Iterator[Item]:
    return (_with_bar if sys.stderr.isatty() else _with_lines)(label, items, total)


def _with_bar(label: str, items: Iterator[Item], total: int) -> Iterator[Item]:
    with Progress(
        TextColumn("{task.description:<24}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("left"),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    ) as progress:
        task = progress.add_task(label, total=total)
        for done, item in enumerate(items, 1):
            progress.update(task, completed=done)
            if done == total:  # the caller need not ask for an item past the last
                progress.stop()
            yield item


def _with_lines(label: str, items: Iterator[Item], total: int) -> Iterator[Item]:
    started = reported = time.monotonic()
    for done, item in enumerate(items, 1):
        now = time.monotonic()
        if done == total or now - reported > _LINE_EVERY_SECONDS:
            elapsed, reported = now - started, now
            bar = ("#" * (20 * done // total)).ljust(20, "-")
            left = elapsed * (total - done) / done
            log.info("%-24s [%s] %d/%d in %.0f s, %.0f s left", label, bar, done, total, elapsed, left)
        yield item
