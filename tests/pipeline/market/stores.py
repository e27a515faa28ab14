"""Small invented histories, put straight into a store."""

import datetime as dt

import numpy as np
import pandas as pd

from pipeline.conventions.markets import Market


def trading_days(count, start=dt.date(2024, 2, 1)):
    return Market("SPX").trading_days(start, start + dt.timedelta(2 * count + 10))[:count].tolist()


def put(context, table, columns, name="SPX"):
    """Make these the table's whole content. Columns not given are null."""
    rows = table.build(dict.fromkeys(table.schema.names) | dict(columns))
    context.store.history.replace_all(table, name, rows)


def grid_rows(days, spots, vols, skew=-0.4):
    points = pd.DataFrame({"tenor": "1M", "moneyness": [0.9, 0.95, 1.0, 1.05, 1.1]})
    rows = pd.DataFrame({"date": days, "spot": spots, "vol": vols}).merge(points, how="cross")
    return rows.assign(implied_vol=rows.vol + skew * np.log(rows.moneyness)).drop(columns="vol")
