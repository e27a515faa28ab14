"""How closely the surfaces of a real vol grid pass through its points.

Run: python benchmarks/surface_grid.py
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from compute.pricing import black
from compute.time import tenor_years
from pipeline.ingest import ingest
from pipeline.market.surfaces import load_surfaces
from pipeline.runtime.context import Context
from pipeline.store.store import Store
from pipeline.surfaces.calibrate import calibrate
from pipeline.tables.inputs import VOL_GRID
from pipeline.tables.surfaces import CALIBRATIONS

DATA = Path(os.environ.get("SKEWLINE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
PASSED_THROUGH = 0.01  # vol points
EVERY = 10  # days


def in_arbitrage(vols, strike, maturity):
    """The points that are legs of a call spread, butterfly or calendar spread with a negative price."""
    calls = black.price(1.0, strike, maturity, vols, 1.0)
    ends = np.pad(calls, ((0, 0), (1, 0)), constant_values=1.0)
    slopes = np.pad(np.diff(ends) / np.diff(strike, prepend=0.0), ((0, 0), (0, 1)))
    flies = np.pad(np.diff(slopes) < 0, ((0, 0), (1, 1)))
    calendars = np.pad(np.diff(calls, axis=0) < 0, ((1, 1), (0, 0)))
    return flies[:, :-2] | flies[:, 1:-1] | flies[:, 2:] | calendars[:-1] | calendars[1:]


def points(context):
    grid = context.store.history.read(VOL_GRID, "SPX").to_pandas()
    grid["maturity"] = grid.tenor.map(tenor_years)
    surfaces = load_surfaces(context.store, "SPX")
    for date, rows in grid.sort_values(["maturity", "moneyness"]).groupby("date"):
        vols, market = rows.pivot(index="maturity", columns="moneyness", values="implied_vol"), surfaces[date]
        strike, maturity = vols.columns.to_numpy(), vols.index.to_numpy()[:, None]
        miss = 100 * np.abs(market.implied_vol(market.spot * strike, maturity) - vols.to_numpy())
        given, legs = vols.notna().to_numpy(), in_arbitrage(vols.to_numpy(), strike, maturity)
        yield rows.assign(miss=miss[given], arbitrage=legs[given])


def main():
    if not DATA.exists():
        sys.exit("No real market data: set SKEWLINE_TEST_DATA to its folder.")
    with tempfile.TemporaryDirectory() as folder:
        context = Context(Store.at(folder).create())
        ingest(context, [str(DATA / "spx_vol_grid_2011_2022.xlsx")])
        grid = context.store.history.read(VOL_GRID, "SPX").to_pandas()
        chosen = grid[grid.date.isin(grid.date.unique()[::EVERY])]
        context.store.history.replace_all(VOL_GRID, "SPX", VOL_GRID.build(chosen))
        calibrate(context, "SPX")
        days, rows = context.store.history.read(CALIBRATIONS, "SPX").to_pandas(), pd.concat(points(context))
    splines = (days.method == "spline").sum()
    print(f"{len(days)} days, {splines} with a spline, {days.arbitrage_free.sum()} free of arbitrage\n")
    print(
        f"| Points | Count | Within {PASSED_THROUGH} point | Mean miss | 99th percentile |\n|---|---|---|---|---|"
    )
    one_month = rows.tenor == "1M"
    for name, chosen in {
        "In no arbitrage": ~rows.arbitrage,
        "Legs of an arbitrage": rows.arbitrage,
        "1M, 95% to 105%": one_month & rows.moneyness.between(0.94, 1.06),
        "1M, 80%": one_month & (rows.moneyness < 0.81),
        "1M, 120%": one_month & (rows.moneyness > 1.19),
    }.items():
        miss = rows.miss[chosen]
        share = (miss < PASSED_THROUGH).mean()
        print(f"| {name} | {len(miss):,} | {share:.1%} | {miss.mean():.3f} | {miss.quantile(0.99):.2f} |")


if __name__ == "__main__":
    main()
