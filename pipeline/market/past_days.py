"""The stored `surface_grid`, read at equal tenors and moneyness. No surface has to be rebuilt for it."""

import datetime as dt

import numpy as np

from compute.arrays import Dates, Floats
from compute.risk.past_days import MONEYNESS, TENORS, GriddedVols
from pipeline.market.series import dates, floats
from pipeline.store.store import Store
from pipeline.tables.surfaces import SURFACE_GRID, VARIANCE_TIMES


def node_vols(store: Store, underlying: str, days: Dates) -> Floats:
    """As `GriddedVols.at_nodes`, for these sorted days. A period's file is held at a time."""
    vols = np.full((len(days), len(TENORS), len(MONEYNESS)), np.nan)
    span = (days[0].item(), days[-1].item()) if len(days) else (dt.date.max, dt.date.min)
    times = store.history.read(VARIANCE_TIMES, underlying, *span)
    smiles = dates(times).astype(np.int64) + 1j * floats(times, "maturity")  # sorts by day, then by maturity
    for rows in store.history.newest_periods_first(SURFACE_GRID, underlying, *span):
        rows = rows.filter(np.isin(dates(rows), days))
        if rows.num_rows:
            date, maturity = dates(rows), floats(rows, "maturity")
            day = np.searchsorted(days, date)
            years = floats(times, "variance_time")[
                np.searchsorted(smiles, date.astype(np.int64) + 1j * maturity)
            ]
            variance = floats(rows, "implied_vol") ** 2 * maturity
            points = GriddedVols(day - day[0], years, floats(rows, "log_moneyness"), variance)
            vols[day[0] : day[-1] + 1] = points.at_nodes(day[-1] - day[0] + 1)
    return vols
