"""A row of `break_even` in a trader's units and words, for the page and the terminal alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.report import words
from pipeline.report.vocabulary import JUDGED, VEGA, Measure

Row = Mapping[str, Any]

_SPOKEN = {"undecided": "too close to call"}


@dataclass(frozen=True)
class Answer:
    """Levels are in vol points, and money is for `VEGA`. Given a frame of rows, each level is a column."""

    measure: Measure
    row: Row
    wing: float

    @property
    def verdict(self) -> str:
        return self._word("verdict")

    @property
    def net_verdict(self) -> str:
        return self._word("net_verdict")

    @property
    def implied(self) -> Any:
        return self._points(f"implied_{self.measure.name}")

    def break_even(self, suffix: str = "") -> Any:
        """The level in the column of `traded_` that ends so."""
        return self._points(f"traded_{self.measure.name}{suffix}")

    @property
    def edge(self) -> Any:
        """How rich it was."""
        return self.implied - self.break_even()

    @property
    def edge_interval(self) -> tuple[Any, Any]:
        ends = [self.implied - self.break_even(end) for end in ("_low", "_high")]
        return np.minimum(*ends), np.maximum(*ends)

    @property
    def holder_pnl(self) -> float:
        return VEGA * self._figure(f"traded_{self.measure.name}_pnl")

    @property
    def cost(self) -> float:
        return VEGA * self._figure(f"traded_{self.measure.name}_cost")

    @property
    def comparison(self) -> str:
        return f"{self.level(self.implied)} / {self.level(self.break_even())}"

    def level(self, points: Any) -> str:
        return self.measure.shown(points)

    def _points(self, column: str) -> Any:
        return self._figure(column) * self.measure.points(self.wing, self._figure("implied_vol"))

    def _figure(self, column: str) -> Any:
        value = self.row.get(column)
        return np.nan if value is None else value

    def _word(self, ending: str) -> str:
        """A run with no `verdict_basis` took its verdicts from Sepp's figures, and they are not repeated."""
        word = self.row.get(f"{self.measure.name}_{ending}")
        return "" if pd.isna(word) or pd.isna(self.row.get("verdict_basis")) else str(word)


def answers(row: Row, wing: float) -> list[Answer]:
    return [Answer(measure, row, wing) for measure in JUDGED]


def headline(row: Row, wing: float) -> str:
    if pd.isna(row.get("verdict_basis")):
        return "This run has no traded P&L, and so no verdict. `skewline run` makes one that does."
    alike: dict[str, list[str]] = {"rich": [], "cheap": [], "undecided": [], "": []}
    for each in answers(row, wing):
        alike[each.verdict].append(each.measure.label)
    unjudged = alike.pop("")
    if not any(alike.values()):
        return f"No verdict yet: {words.count(row['days'], 'daily move')} cannot tell rich from cheap."
    clauses = [
        f"{words.joined(names)} {'was' if len(names) == 1 else 'were'} {_SPOKEN.get(verdict, verdict)}"
        for verdict, names in alike.items()
        if names
    ]
    clauses += [f"there is no verdict on {words.joined(unjudged)}"] if unjudged else []
    over = f"{'last ' if row['window'] else ''}{words.count(row['days'], 'trading day')}"
    return f"Over the {over}{'' if row['window'] else ' so far'}, {row['tenor']} {'; '.join(clauses)}."


def basis(row: Row) -> str:
    stated = row.get("verdict_basis")
    return "" if pd.isna(stated) else f"Basis for {stated}."


def units(wing: float) -> str:
    return (
        "Levels are in vol points: "
        + "; ".join(f"{each.label}, {each.strikes(wing)}" for each in JUDGED)
        + "."
    )


def skill(record: Row) -> str:
    """What a row of `track_record` shows."""
    verdicts = {"earned": "paid", "lost": "lost money", "none": "no skill shown"}
    return verdicts.get(record["skill"], "too few days")
