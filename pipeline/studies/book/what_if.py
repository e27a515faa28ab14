"""Positions that are not in the store, valued on one of its days. Nothing is written to it."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest import ingest
from pipeline.market.holdings import option_days
from pipeline.runtime.context import Context
from pipeline.runtime.daily import Span
from pipeline.store.overlay import Overlay
from pipeline.store.store import Store
from pipeline.studies.book import holdings, tables
from pipeline.studies.book.stage import assess_books
from pipeline.studies.break_even.tables import BREAK_EVEN
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.local_vol import build_local_vol
from pipeline.surfaces.smiles import read_smiles
from pipeline.tables.positions import POSITIONS
from pipeline.tables.schema import Results, by_underlying

# They need holdings of the day before.
_OF_THE_PAST = (tables.BOOK_EXPLAIN, tables.BOOK_POSITION_PNL, tables.BOOK_BACKTEST)
_ANY_DAY = dt.date(2000, 1, 3)


def what_if(scratch: Context, store: Store, positions: pd.DataFrame, date: dt.date | None) -> Results:
    """`scratch` has the settings, and an empty store into which the positions are read as a file's would be."""
    context = Context(Store(Overlay(store.files)), scratch.settings)
    files = _read(scratch, positions, date or _ANY_DAY)
    names = [each.underlying for each in holdings.load(scratch.store, store, files, dt.date.max)]
    days = {
        name: [day for day in option_days(store, name) if day in Span(end=date or dt.date.max)]
        for name in names
    }
    dates = {name: own[-1] for name, own in days.items() if own}
    if date is None and dates:
        _read(scratch, positions, max(dates.values()))
    for name in dates:
        for stage in (calibrate, build_local_vol, read_smiles):
            stage(context, name)
    results = assess_books(context, scratch.store, _break_evens(store, list(dates)), dates, date)
    return {table: rows for table, rows in results.items() if table not in _OF_THE_PAST}


def _read(scratch: Context, positions: pd.DataFrame, date: dt.date) -> dict[str, list[dt.date]]:
    """The frame's own dates are those of its file, and give way to the day that is asked for."""
    if not isinstance(positions, pd.DataFrame) or positions.empty:
        raise InputError(
            "positions: give a DataFrame with a row for each, and the columns of a positions file."
        )
    path = Path(scratch.store.url) / "positions"
    rows = positions.rename(columns=str).assign(date=date)
    rows[["date", *rows.columns.drop("date")]].to_csv(path, index=False)
    try:
        ingest(scratch, [path])
    except InputError as error:
        raise InputError(str(error).replace(str(path.resolve()), "positions")) from None
    if not scratch.store.history.partitions(POSITIONS):
        raise InputError("positions: it needs a column `quantity`, and one of `underlying` or `symbol`.")
    return holdings.file_days(scratch.store)


def _break_evens(store: Store, names: list[str]) -> Callable[[str], pa.Table]:
    """Each one's, as last published."""
    published = {
        name: BREAK_EVEN.completed(rows)
        for run, own in store.runs.latest_of(names)
        for name, rows in by_underlying(run.table(BREAK_EVEN.name, own))
    }
    return lambda name: published.get(name, BREAK_EVEN.empty())
