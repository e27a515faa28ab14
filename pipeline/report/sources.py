"""A run's tables as data frames, whole or for one underlying."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pipeline.store.runs import Run
from pipeline.tables.schema import Table

# The page leads with the full window nearest this length: long enough for a verdict, short enough to be news.
LEAD_WINDOW = 63


def lead_window(full: Iterable[int]) -> int:
    """Among the windows that are full; 0, the whole sample, while no other is."""
    return min(sorted(set(full) - {0}), key=lambda days: abs(days - LEAD_WINDOW), default=0)


class Tables:
    """Each table is read once. One that the run lacks is empty."""

    def __init__(self, run: Run, declared: Mapping[str, Table]) -> None:
        self._declared = declared
        self.manifest = run.manifest
        self.run = run
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            table = self._declared[name].in_run
            rows = table.completed(self.run.table(name)) if name in self.run.table_names else table.empty()
            self._frames[name] = rows.to_pandas(date_as_object=False, use_threads=False)
        return self._frames[name]


def where(frame: pd.DataFrame, **equal: object) -> pd.DataFrame:
    for column, value in equal.items():
        frame = frame[frame[column] == value]
    return frame


@dataclass(frozen=True)
class Underlying:
    """`date` is its newest day in the run."""

    tables: Tables
    name: str
    date: pd.Timestamp

    def rows(self, table: str, **equal: object) -> pd.DataFrame:
        return where(self.tables[table], underlying=self.name, **equal)

    @cached_property
    def smiles(self) -> pd.DataFrame:
        """Those with at least an at-the-money vol."""
        return self.rows("smiles").dropna(subset="atm_vol")

    @cached_property
    def break_evens(self) -> pd.DataFrame:
        """Those of full windows."""
        return self.rows("break_even").dropna(subset="break_even_vol")

    @cached_property
    def tenors(self) -> list[str]:
        """Shortest first, but with those that have no break-even last."""
        tenors = self.smiles.sort_values("maturity", kind="stable")["tenor"].unique()
        measured = set(self.break_evens["tenor"].unique())
        return sorted(tenors, key=lambda tenor: tenor not in measured)

    def lead_history(self, tenor: str) -> pd.DataFrame:
        """Break-evens over the window that leads the page; the whole sample while no other is full."""
        rows = where(self.break_evens, tenor=tenor)
        return where(rows, window=lead_window(rows["window"].unique()))

    @property
    def wing(self) -> float:
        return self.tables.manifest.settings["smiles"]["wing"]

    @property
    def interval_name(self) -> str:
        return f"{100 * self.tables.manifest.settings['break_even']['confidence']:g}% interval"
