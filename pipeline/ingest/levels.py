"""An underlying's level by day, in the files being read and in the store."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.parsing import StagedSheet
from pipeline.ingest.report import FileReport
from pipeline.runtime.fingerprint import fingerprint
from pipeline.store.history import History
from pipeline.tables.inputs import INDEX

_LEVEL_COLUMNS = {"prices": "close", "vol_grid": "spot", "chain": "spot"}
_FAR_APART = 1.5  # no market moves this far between a snapshot and the same day's close
_DAYS_COMPARED = 3


def check_level(history: History, sheet: StagedSheet, sheets: Sequence[StagedSheet]) -> None:
    """That prices which name no underlying are really those of the one they were given."""
    pieces = [piece for piece in sheet.pieces if not piece.rejected]
    if sheet.report.kind != "prices" or "underlying" not in sheet.unstated or not pieces:
        return
    name = pieces[0].target.name
    closes = staged_levels([sheet], name)
    for others, column in _other_data(history, sheets, name, set(closes)):
        _compare(sheet.report.name, name, closes, others.select(["date", column, "source"]))


def staged_levels(sheets: Iterable[StagedSheet], name: str) -> dict[dt.date, float]:
    """A close or a spot for each day that has one."""
    pieces = (piece for sheet in sheets for piece in sheet.pieces if piece.target.name == name)
    levels: dict[dt.date, float] = {}
    for piece in pieces:
        if not piece.rejected and (column := _LEVEL_COLUMNS.get(piece.target.kind)):
            levels |= _by_day(piece.load(), column)
    return levels


def stored_levels(history: History, name: str) -> dict[dt.date, float]:
    """Every close, and the spots of the last few days."""
    levels: dict[dt.date, float] = {}
    for kind in ("chain", "vol_grid"):
        if days := sorted(history.stamps(KINDS[kind].table, name))[-_DAYS_COMPARED:]:
            levels |= _by_day(history.read(KINDS[kind].table, name, days[0]), _LEVEL_COLUMNS[kind])
    return levels | _by_day(history.read(INDEX, name), "close")


def closes_for(
    history: History, sheets: Sequence[StagedSheet], reports: Iterable[FileReport]
) -> dict[tuple[str, dt.date], float]:
    """The closes in the span of each grid among `reports`, stored or about to be."""
    closes: dict[tuple[str, dt.date], float] = {}
    for report in reports:
        first, last = report.first_date, report.last_date
        for name in report.underlyings if report.kind == "vol_grid" else ():
            levels = _by_day(history.read(INDEX, name, first, last), "close")
            levels |= staged_levels((sheet for sheet in sheets if sheet.report.kind == "prices"), name)
            closes |= {(name, day): close for day, close in levels.items() if first <= day <= last}
    return closes


def closes_stamp(closes: Mapping[tuple[str, dt.date], float]) -> str:
    return fingerprint(sorted(closes.items()))


def _by_day(rows: pa.Table, column: str) -> dict[dt.date, float]:
    days = (
        rows.select(["date", column])
        .drop_null()
        .group_by("date", use_threads=False)
        .aggregate([(column, "last")])
    )
    return dict(zip(days["date"].to_pylist(), days[f"{column}_last"].to_pylist(), strict=True))


def _other_data(
    history: History, sheets: Sequence[StagedSheet], name: str, days: set[dt.date]
) -> Iterator[tuple[pa.Table, str]]:
    """A few of the underlying's rows on `days`, of each kind, staged or stored."""
    staged = [
        piece
        for sheet in sheets
        for piece in sheet.pieces
        if piece.target.name == name and not piece.rejected
    ]
    for kind, column in _LEVEL_COLUMNS.items():
        by_source = {
            piece.source: piece for piece in staged if piece.target.kind == kind and days & set(piece.days)
        }
        yield from ((piece.load(), column) for piece in list(by_source.values())[-_DAYS_COMPARED:])
        for day in sorted(days & history.stamps(KINDS[kind].table, name).keys())[-_DAYS_COMPARED:]:
            yield history.read(KINDS[kind].table, name, day, day), column


def _compare(source: str, name: str, closes: dict[dt.date, float], others: pa.Table) -> None:
    distinct = others.drop_null().group_by(others.column_names, use_threads=False).aggregate([])
    levels = zip(*(distinct[column].to_pylist() for column in others.column_names), strict=True)
    shared = [(day, level, other) for day, level, other in levels if day in closes and other != source]
    apart = [each for each in shared if not 1 / _FAR_APART < closes[each[0]] / each[1] < _FAR_APART]
    if 2 * len(apart) > len(shared):
        day, level, other = apart[-1]
        raise InputError(
            f"{source}: it names no underlying and was taken for {name}, but closes at {closes[day]:g} on {day}, "
            f"when {other} has {name} at {level:g}. Ingest whichever is not {name} alone, with its own --underlying; "
            "a stock's prices must not be adjusted for later splits."
        )
