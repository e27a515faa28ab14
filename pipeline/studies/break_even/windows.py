"""The rows that one tenor's moves give for one length of window."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.arrays import Dates, Floats, Ints
from compute.breakeven.moves import DailyMoves
from compute.time import tenor_years
from pipeline.market.findings import episodes
from pipeline.tables.quality import Finding

WHOLE_SAMPLE = 0


@dataclass(frozen=True)
class Window:
    """A rolling window has a row for every move, and the whole sample has one row. There is at least one move."""

    tenor: str
    length: int
    moves: DailyMoves

    @property
    def maturity(self) -> float:
        return tenor_years(self.tenor)

    @property
    def days(self) -> int:
        """Moves in the window when it is full."""
        return self.length or len(self.moves)

    @property
    def date(self) -> Dates:
        return self.moves.date if self.length else self.moves.date[-1:]

    @property
    def held(self) -> Ints:
        """Moves in the window on each row."""
        return np.minimum(np.arange(len(self.moves)) + 1, self.days)[-len(self.date) :]

    def key_columns(self, underlying: str) -> dict[str, Any]:
        key = {"underlying": underlying, "tenor": self.tenor, "window": self.length, "date": self.date}
        return key | {"days": self.held}

    def padded(self, values: Floats) -> Floats:
        """Values for the full windows, after NaN for the rows before them."""
        return np.concatenate([np.full(len(self.date) - len(values), np.nan), values])

    def explain_nulls(
        self, columns: Mapping[str, Any], name: str, code: str, reason: str
    ) -> Iterator[Finding]:
        """Findings for the rows whose window is full and which still have no `name`."""
        span = f"the {self.length}-day window" if self.length else "the whole sample"
        dates = self.date[(self.held == self.days) & np.isnan(columns[name])]
        return episodes(dates, code, f"`{name}` is null for {span}, as {reason}")

    def explain_filling(self) -> Iterator[Finding]:
        if count := int(np.sum(self.held < self.days)):
            detail = f"The {self.length}-day window is null for the {count:,} days before it is full."
            yield Finding(self.date[count - 1].item(), "short_history", count, detail)
