"""A check that prices which name no underlying are really those of the one they were given."""

import datetime as dt
from collections.abc import Iterator, Sequence

import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.parsing import StagedSheet
from pipeline.store.history import History

_LEVEL_COLUMNS = {"prices": "close", "vol_grid": "spot", "chain": "spot"}
_FAR_APART = 1.5  # no market moves this far between a snapshot and the same day's close
_DAYS_COMPARED = 3


def check_levels(history: History, sheets: Sequence[StagedSheet]) -> None:
    for sheet in sheets:
        pieces = [piece for piece in sheet.pieces if not piece.rejected]
        if sheet.report.kind != "prices" or "underlying" not in sheet.unstated or not pieces:
            continue
        rows = pa.concat_tables(piece.load() for piece in pieces)
        closes = dict(zip(rows["date"].to_pylist(), rows["close"].to_pylist(), strict=True))
        name = pieces[0].target.name
        for others, column in _other_data(history, sheets, name, set(closes)):
            _compare(sheet.report.name, name, closes, others.select(["date", column, "source"]))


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
