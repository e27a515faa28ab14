"""skewline from Python. These names, described in docs/python.md, are the public ones."""

from __future__ import annotations

import datetime as dt
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from compute.surface.market import MarketSurface
from pipeline.conventions.underlyings import canonical_name
from pipeline.errors import InputError, SkewlineError
from pipeline.market.holdings import days_in
from pipeline.market.names import stored_name
from pipeline.market.surfaces import load_surface
from pipeline.publish.query import Query, parse_day, select
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.settings.documents import read_toml, validate
from pipeline.store.store import Store
from pipeline.studies.book.what_if import what_if
from pipeline.studies.break_even import stage as break_even
from pipeline.studies.break_even.frames import smile_rows
from pipeline.studies.simulation import stage as sweep
from pipeline.surfaces.refresh import without_writing
from pipeline.tables.quality import QUALITY
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import CALIBRATIONS, SMILES

__all__ = [
    "InputError",
    "SkewlineError",
    "StoreReader",
    "break_evens",
    "open_store",
    "simulate",
    "value_book",
]

Day = dt.date | str
Location = str | os.PathLike[str]

_OF_MARKETS = ("markets", "clock", "calibration", "smiles")
_OF_BOOKS = ("book", "break_even", "plausibility", "simulation", "paths", "seed")


def open_store(url: Location = "./skewline-store") -> StoreReader:
    """The store in a folder or at s3://bucket/prefix, for reading."""
    return StoreReader(url)


class StoreReader:
    def __init__(self, url: Location) -> None:
        self._store = Store.open(os.fspath(url))

    def __repr__(self) -> str:
        return f"open_store({self._store.url!r})"

    def runs(self) -> pd.DataFrame:
        """The runs, newest first."""
        listed = [
            (run.manifest.run_id, run.manifest.kind, run.manifest.created, run.url)
            for run in self._store.runs.newest_first()
        ]
        return pd.DataFrame(listed, columns=["run_id", "kind", "created", "path"])

    def table(
        self,
        name: str,
        *,
        underlying: str | None = None,
        run: str | None = None,
        start: Day = dt.date.min,
        end: Day = dt.date.max,
    ) -> pd.DataFrame:
        """A history table, or a table of `run`, by default the latest."""
        return select(self._store, Query(name, underlying, run, _day(start), _day(end))).to_pandas()

    def surface(self, underlying: str, date: Day | None = None) -> MarketSurface:
        """The surface of a day, by default the newest, exactly as it was fitted."""
        underlying = stored_name(self._store, underlying)
        days = [_day(date)] if date else days_in(self._store, underlying, CALIBRATIONS)
        if not days:
            raise InputError(f"The store at {self._store.url} has no surface for {underlying}.")
        return load_surface(self._store, underlying, days[-1])

    def _settings(self, *more: str) -> Settings:
        """Those of the newest run that decide its surfaces and smiles, so that they are found current."""
        run = next(self._store.runs.newest_first(), None)
        kept = (
            {name: value for name, value in run.manifest.settings.items() if name in (*_OF_MARKETS, *more)}
            if run
            else {}
        )
        return validate(Settings, kept, "The newest run's settings")


def simulate(
    spec: Mapping[str, Any] | Location, *, store: StoreReader | None = None
) -> dict[str, pd.DataFrame]:
    """The tables of one scenario or a sweep, computed in this process. Nothing is published.

    `spec` is a sweep file or the same as a dict. `store` is needed when its market is a calibrated day.
    """
    document, source = (
        (spec, "spec") if isinstance(spec, Mapping) else (read_toml(Path(spec)), os.fspath(spec))
    )
    if store is None and isinstance(market := document.get("market"), Mapping) and "underlying" in market:
        raise InputError(
            f"{source}: `market.underlying` names a calibrated day, so pass store=open_store(...)."
        )
    settings = store._settings() if store else Settings()
    with _scratch(settings) as context:
        planning = partial(sweep.plan, document, source, settings=settings)
        plan = without_writing(store._store if store else context.store, settings, planning)
        return _frames(sweep.run(context, plan))


def break_evens(
    smiles: pd.DataFrame, *, underlying: str = "SPX", settings: Mapping[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    """The break-even stage's tables, and its `quality`, for a history of smiles.

    `smiles` has the columns date, spot, atm_vol, skew and convexity, and tenor unless that is 1M.
    `underlying` picks the exchange calendar. `settings` is laid out as a settings file.
    """
    rows, underlying = smile_rows(smiles), canonical_name(underlying)
    given = dict(settings or {})
    given["smiles"] = {"tenors": rows["tenor"].unique().to_pylist(), **given.get("smiles", {})}
    with _scratch(validate(Settings, given, "settings")) as context:
        history = context.store.history
        history.replace_all(SMILES, underlying, rows)
        results = break_even.break_even(context, underlying)
        return _frames(results | {QUALITY: history.read(QUALITY, underlying)})


def value_book(
    positions: pd.DataFrame,
    *,
    store: StoreReader,
    date: Day | None = None,
    settings: Mapping[str, Any] | None = None,
) -> dict[str, pd.DataFrame]:
    """The book's tables for these positions on a stored day, by default the newest. Nothing is stored.

    `positions` has the columns of a positions file. `settings` is laid out as a settings file, and its sections
    take the place of those of the newest run.
    """
    if not isinstance(store, StoreReader):
        raise InputError("store: pass store=open_store(...).")
    kept = store._settings(*_OF_BOOKS).model_dump(mode="json", exclude_unset=True)
    with _scratch(validate(Settings, kept | dict(settings or {}), "settings")) as context:
        return _frames(what_if(context, store._store, positions, _day(date) if date else None))


@contextmanager
def _scratch(settings: Settings) -> Iterator[Context]:
    """The same stages run here as in the pipeline, on a store that is thrown away."""
    with tempfile.TemporaryDirectory(prefix="skewline-") as folder:
        yield Context(Store.at(folder).create(), settings)


def _frames(results: Results) -> dict[str, pd.DataFrame]:
    return {table.name: table.in_key_order(rows).to_pandas() for table, rows in results.items()}


def _day(day: Day) -> dt.date:
    if isinstance(day, dt.datetime):
        return day.date()
    return day if isinstance(day, dt.date) else parse_day(day)
