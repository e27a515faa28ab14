"""Progress on standard error: one bar at a terminal, a line now and then in a log."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich import progress as bars
from rich.console import Console

Item = TypeVar("Item")

_LINE_EVERY_SECONDS = 10.0

log = logging.getLogger(__name__)


class Progress:
    """Counts that overlap, in any threads, share the bar of the first. Those in its unit add to it."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._turn = threading.Lock()
        self._bar: _Bar | None = None
        self._counts = 0

    @contextmanager
    def counting(self, label: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
        """Gives the function to call with each amount that is done."""
        if not (self._shown and total):
            yield lambda amount: None
            return
        with self._turn:
            bar = self._bar = self._bar or _Bar(label, unit)
            self._counts += 1
            share = int(bar.unit == unit)
            bar.total += share * total

        def advance(amount: int) -> None:
            with self._turn:
                bar.advance(share * amount)

        try:
            advance(0)
            yield advance
        finally:
            with self._turn:
                self._counts -= 1
                if not self._counts:
                    bar.close()
                    self._bar = None

    def tracked(self, label: str, items: Iterable[Item], sizes: Sequence[int], unit: str) -> Iterator[Item]:
        """`items`, each of which stands for its size."""
        with self.counting(label, sum(sizes), unit) as advance:
            for item, size in zip(items, sizes, strict=True):
                advance(size)
                yield item


class _Bar:
    def __init__(self, label: str, unit: str) -> None:
        self.label, self.unit, self.total, self._done = label, unit, 0, 0
        self._started = self._reported = time.monotonic()
        self._live = _live_bar(label, unit) if sys.stderr.isatty() else None

    def advance(self, amount: int) -> None:
        self._done += amount
        if self._live:
            self._live.update(self._live.task_ids[0], completed=self._done, total=self.total)
        elif 0 < self._done < self.total and time.monotonic() - self._reported > _LINE_EVERY_SECONDS:
            self._log()

    def close(self) -> None:
        if self._live:
            self._live.stop()
        elif self._done:
            self._log()

    def _log(self) -> None:
        self._reported = time.monotonic()
        done, total, elapsed = self._done, self.total, self._reported - self._started
        bar, count = ("#" * (20 * done // total)).ljust(20, "-"), f"{done:,}/{total:,} {self.unit}"
        left = elapsed * (total - done) / done
        log.info("%-24s [%s] %s in %.0f s, %.0f s left", self.label, bar, count, elapsed, left)


def _live_bar(label: str, unit: str) -> bars.Progress:
    live = bars.Progress(
        bars.TextColumn("{task.description:<24}", markup=False),
        bars.BarColumn(),
        bars.TextColumn(f"{{task.completed:,}}/{{task.total:,}} {unit}"),
        bars.TimeElapsedColumn(),
        bars.TextColumn("left"),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
        transient=True,
    )
    live.add_task(label, total=0)
    live.start()
    return live
