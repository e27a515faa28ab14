"""Stores with synthetic markets, and positions run against them."""

from dataclasses import replace

import pandas as pd

from pipeline.ingest import ingest
from pipeline.runtime.context import Context
from pipeline.settings import Settings
from pipeline.store.overlay import Overlay
from pipeline.store.store import Store
from pipeline.studies.book.stage import book
from pipeline.surfaces.calibrate import calibrate
from pipeline.surfaces.local_vol import build_local_vol
from pipeline.surfaces.plausibility import check_days
from pipeline.surfaces.smiles import read_smiles
from tests.gathering import gathered

COLUMNS = ("date", "book", "underlying", "expiry", "strike", "right", "quantity", "multiplier")


def row(date, quantity, expiry=None, strike=None, right=None, book="Desk", underlying="SYNTH", **more):
    cells = date, book, underlying, expiry, strike, right, quantity, 100 if right else 1
    return dict(zip(COLUMNS, cells, strict=True)) | more


def calibrated(context, *names):
    for name in names:
        for stage in (calibrate, build_local_vol, read_smiles, check_days):
            stage(context, name)
    return context


def holding(context, folder, rows, **settings):
    """A context in which the store also has these positions. The store itself stays as it is."""
    pd.DataFrame(rows).to_csv(folder / "positions.csv", index=False)
    merged = Settings.model_validate(
        context.settings.model_dump() | {"book": {"simulation": {"rules": []}} | settings}
    )
    context = replace(context, store=Store(Overlay(context.store.files)), settings=merged)
    ingest(context, [folder / "positions.csv"])
    return context


def assessed(context: Context, folder, rows, dates, results=None, **settings):
    """The book's tables by name, as a run on the newest `dates` would publish them."""
    tables = book(holding(context, folder, rows, **settings), dates, gathered(results or {}))
    return {table.name: table.in_key_order(each).to_pandas() for table, each in tables.items()}
