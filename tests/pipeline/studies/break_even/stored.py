"""Putting smiles and prices straight into a store, and reading back what the history stages made of them."""

import datetime as dt

import numpy as np

from compute.synthetic.world import SingleFactorWorld, simulate_days
from compute.time import tenor_years
from pipeline.conventions.markets import Market
from pipeline.studies.break_even.stage import break_even
from pipeline.tables.inputs import INDEX
from pipeline.tables.quality import QUALITY
from pipeline.tables.surfaces import SMILES

NAME = "SPX"


def trading_days(count, start=dt.date(2022, 10, 3)):
    return Market(NAME).trading_days(start, start + dt.timedelta(2 * count + 10))[:count]


def generated(count, seed=3, **world):
    return simulate_days(SingleFactorWorld(**world), count, np.random.default_rng(seed))


def put(context, table, *parts):
    """Make these the table's whole content. Columns not given are null."""
    rows = table.concat(table.build(dict.fromkeys(table.schema.names) | part) for part in parts)
    context.store.history.replace_all(table, NAME, rows)


def smile_columns(dates, spot, smile, tenor="1M", keep=slice(None)):
    columns = {"date": dates, "spot": spot} | vars(smile)
    kept = {name: np.broadcast_to(values, dates.shape)[keep].copy() for name, values in columns.items()}
    return kept | {"tenor": tenor, "maturity": tenor_years(tenor)}


def put_days(context, days, keep=slice(None), tenors=("1M", "3M")):
    dates = trading_days(len(days.spot))
    parts = (
        smile_columns(dates, days.spot, days.smiles(tenor_years(tenor)), tenor, keep) for tenor in tenors
    )
    put(context, SMILES, *parts)
    return dates


def put_closes(context, dates, close):
    put(context, INDEX, {"date": dates, "close": close})


def frames(context, name=NAME):
    return {table.name: rows.to_pandas() for table, rows in break_even(context, name).items()}


def findings(context, code):
    return [row for row in context.store.history.read(QUALITY, NAME).to_pylist() if row["code"] == code]
