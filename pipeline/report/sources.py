"""A run's tables as data frames, whole or for one underlying."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.store.runs import Run
from pipeline.tables.schema import UNDERLYING, Table, as_bytes, from_bytes

# The page leads with the full window nearest this length: long enough for a verdict, short enough to be news.
LEAD_WINDOW = 63
# Up to so many underlyings are each set out in full, on the page and at the terminal.
FEW = 3

Pieces = dict[str, list[bytes]]  # by the table's name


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
            self._frames[name] = self._rows(name).to_pandas(date_as_object=False, use_threads=False)
        return self._frames[name]

    def _rows(self, name: str, underlyings: Sequence[str] | None = None) -> pa.Table:
        table = self._declared[name].in_run
        if name not in self.run.table_names:
            return table.empty()
        return table.completed(self.run.table(name, underlyings))

    def apart(self, groups: Sequence[Sequence[str]]) -> list[Pieces]:
        """For each group of underlyings, their rows of every small table, as `TablesOfSome` takes them."""
        tables = [
            name
            for name in self.run.table_names
            if name in self._declared
            and UNDERLYING.name in self._declared[name].in_run.schema.names
            and not self.run.is_large(name)
        ]
        parts: list[Pieces] = [{name: [] for name in tables} for _ in groups]
        group_of = np.append(np.repeat(np.arange(len(groups)), list(map(len, groups))), -1)
        names = pa.array([name for group in groups for name in group], pa.string())
        for name in tables:
            for rows in map(self._declared[name].in_run.completed, self.run.pieces(name)):
                numbers = group_of[pc.index_in(rows[UNDERLYING.name], names).fill_null(-1).to_numpy()]
                for number in np.unique(numbers[numbers >= 0]):
                    parts[number][name].append(as_bytes(rows.take(np.flatnonzero(numbers == number))))
        return parts


class TablesOfSome(Tables):
    """Those of a few underlyings, so that drawing one costs the same however many the run has."""

    def __init__(self, run: Run, declared: Mapping[str, Table], names: Sequence[str], part: Pieces) -> None:
        super().__init__(run, declared)
        self._names, self._part = names, part

    def _rows(self, name: str, underlyings: Sequence[str] | None = None) -> pa.Table:
        if name not in self._part:
            return super()._rows(name, self._names)
        return self._declared[name].in_run.concat(map(from_bytes, self._part[name]))


def where(frame: pd.DataFrame, **equal: object) -> pd.DataFrame:
    matches = [frame[column] == value for column, value in equal.items()]
    return frame[reduce(and_, matches)] if matches else frame


@dataclass(frozen=True)
class Underlying:
    """`date` is its newest day in the run."""

    tables: Tables
    name: str
    date: pd.Timestamp

    def rows(self, table: str, **equal: object) -> pd.DataFrame:
        if table not in self._own:
            self._own[table] = where(self.tables[table], underlying=self.name)
        return where(self._own[table].copy(deep=False), **equal)

    @cached_property
    def _own(self) -> dict[str, pd.DataFrame]:
        return {}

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
