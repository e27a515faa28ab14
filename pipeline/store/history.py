"""The history tables under `tables/`.

A day's rows are always in the same file, named after its month, year or decade, and a file is replaced in
one step. A reader that globs therefore finds each key once, during a run and after a crash too.
"""

import datetime as dt
import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.store import parquet
from pipeline.store.files import Files
from pipeline.store.parquet import Stamps
from pipeline.store.stamp_index import stamps_of, update_index
from pipeline.tables.schema import HistoryTable


@dataclass(frozen=True)
class History:
    """`name` is the partition: an underlying, or a currency for rates.

    Several stages share `quality`; each writes its own `section` of files, and `read` returns them all.
    Only the process that holds the store's lock writes. Workers read.
    """

    files: Files

    def partitions(self, table: HistoryTable) -> list[str]:
        prefix = f"{table.partition.name}="
        folders = self.files.names(f"tables/{table.name}")
        return [unquote(folder.removeprefix(prefix)) for folder in folders if folder.startswith(prefix)]

    def read(
        self,
        table: HistoryTable,
        name: str,
        start: dt.date = dt.date.min,
        end: dt.date = dt.date.max,
        columns: Sequence[str] | None = None,
    ) -> pa.Table:
        """Rows from `start` to `end` inclusive, in key order, without the partition column."""
        periods = list(self.newest_periods_first(table, name, start, end))
        return table.concat(reversed(periods)).select(columns or table.schema.names)

    def newest_periods_first(
        self, table: HistoryTable, name: str, start: dt.date, end: dt.date
    ) -> Iterator[pa.Table]:
        """The rows of `read`, a period at a time."""
        first, last = period_of(table, start), period_of(table, end)
        paths: dict[str, list[str]] = {}
        for path, (_, period) in self._listing(table, name).items():
            if first <= period <= last:
                paths.setdefault(period, []).append(path)
        for period in sorted(paths, reverse=True):
            sections = [self._rows(table, path, start, end) for path in paths[period]]
            yield sections[0] if len(sections) == 1 else table.in_key_order(table.concat(sections))

    def stamps(self, table: HistoryTable, name: str, section: str = "") -> Stamps:
        """The stored days in order, each with its stamp. Reads footers only."""
        return stamps_of(self.files, _folder(table, name), self._names(table, name, section))

    def index_stamps(self, table: HistoryTable, name: str) -> None:
        """Make `stamps` cost the same few requests however long the history is."""
        update_index(self.files, _folder(table, name), self._names(table, name, ""))

    def replace_days(
        self,
        table: HistoryTable,
        name: str,
        rows: pa.Table,
        days: Collection[dt.date],
        stamps: Mapping[dt.date, str] | None = None,
        section: str = "",
    ) -> None:
        """Make `rows` the whole content of `days`, and leave other days alone.

        Without `stamps`, a day that has rows is stamped with a digest of them. A file that would not
        change is not written.
        """
        rows = table.in_key_order(rows.cast(table.schema))
        if stray := set(rows["date"].unique().to_pylist()) - set(days):
            raise ValueError(f"{table.name}: rows for {min(stray)}, which is not among the days replaced")
        if stamps is None:
            stamps = _content_stamps(table, rows)
        for period, dates in _by_period(table, days).items():
            path = _path(table, name, section, period)
            replaced = pa.array(dates, pa.date32())
            old_rows, old_stamps = self._rows(table, path), parquet.read_stamps(self.files, path)
            kept = old_rows.filter(pc.invert(pc.is_in(old_rows["date"], replaced)))
            new_rows = table.concat([kept, rows.filter(pc.is_in(rows["date"], replaced))]).sort_by("date")
            new_stamps = {date: old_stamps[date] for date in old_stamps.keys() - set(dates)}
            new_stamps |= {date: stamps[date] for date in dates if date in stamps}
            if new_stamps != old_stamps or not new_rows.equals(old_rows):
                self.files.write(path, parquet.encode(new_rows, new_stamps))

    def replace_all(self, table: HistoryTable, name: str, rows: pa.Table, section: str = "") -> None:
        """Make `rows` the whole content of the partition, or of one section of it."""
        rows = table.in_key_order(rows.cast(table.schema))
        stored, dates = self.stamps(table, name, section), rows["date"].to_numpy()
        for period, days in _by_period(table, {*stored, *np.unique(dates).tolist()}).items():
            own = rows.filter((dates >= np.datetime64(days[0])) & (dates <= np.datetime64(days[-1])))
            # Stamping is the costly part, and most nights change only the last period.
            unchanged = len(own["date"].unique()) == len(days) and stored.keys() >= set(days)
            if not (unchanged and own.equals(self._rows(table, _path(table, name, section, period)))):
                self.replace_days(table, name, own, days, section=section)

    def _names(self, table: HistoryTable, name: str, section: str) -> list[str]:
        listing = self._listing(table, name).items()
        return [path.rpartition("/")[2] for path, (owner, _) in listing if owner == section]

    def _listing(self, table: HistoryTable, name: str) -> dict[str, tuple[str, str]]:
        folder = _folder(table, name)
        files = [
            file for file in self.files.names(folder) if file.endswith(".parquet") and file[0] not in "._"
        ]
        return {f"{folder}/{file}": file_label(file) for file in files}

    def _rows(
        self, table: HistoryTable, path: str, start: dt.date = dt.date.min, end: dt.date = dt.date.max
    ) -> pa.Table:
        content = self.files.read(path)
        if content is None:
            return table.empty()
        return parquet.decode_days(content, self.files.url(path), table, start, end)


def with_partition(table: HistoryTable, name: str, rows: pa.Table) -> pa.Table:
    """`rows` with the partition as their first column."""
    return rows.add_column(0, table.partition.name, pa.repeat(pa.scalar(name, pa.string()), rows.num_rows))


def _folder(table: HistoryTable, name: str) -> str:
    return f"tables/{table.name}/{table.partition.name}={quote(name, safe='')}"


def _path(table: HistoryTable, name: str, section: str, period: str) -> str:
    return f"{_folder(table, name)}/{section}{'_' if section else ''}{period}.parquet"


def file_label(path: str) -> tuple[str, str]:
    """The section and period in a file's name."""
    section, _, period = path.rpartition("/")[2].removesuffix(".parquet").rpartition("_")
    return section, period


def period_of(table: HistoryTable, date: dt.date) -> str:
    iso = date.isoformat()
    return {"month": iso[:7], "year": iso[:4], "decade": f"{iso[:3]}0s"}[table.period]


def _by_period(table: HistoryTable, days: Iterable[dt.date]) -> dict[str, list[dt.date]]:
    periods: dict[str, list[dt.date]] = {}
    for date in sorted(days):
        periods.setdefault(period_of(table, date), []).append(date)
    return periods


def _content_stamps(table: HistoryTable, rows: pa.Table) -> Stamps:
    """A digest of each day's values, whatever file they came from. `rows` are in key order."""
    values = [
        pc.cast(rows[name], pa.large_string()) for name in rows.schema.names if name not in table.provenance
    ]
    lines = pc.binary_join_element_wise(*values, pa.scalar("|", pa.large_string()), null_handling="replace")
    stamps, start = {}, 0
    for day in rows["date"].value_counts().to_pylist():
        content = "\n".join(lines.slice(start, day["counts"]).to_pylist())
        stamps[day["values"]] = hashlib.blake2b(content.encode(), digest_size=12).hexdigest()
        start += day["counts"]
    return stamps
