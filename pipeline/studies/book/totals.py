"""Sums over positions, by underlying, by book, and for vega by tenor and strike."""

import numpy as np
import pandas as pd

from compute.time import tenor_years
from pipeline.studies.book.placing import OK
from pipeline.studies.book.tables import SUMMED
from pipeline.tables.positions import OPTION

VEGA_TENORS = ("1W", "1M", "3M", "6M", "1Y", "2Y")
VEGA_STRIKES = np.array([0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2])


def totals(
    keys: pd.DataFrame, positions: pd.DataFrame, explain: pd.DataFrame, scenarios: pd.DataFrame
) -> pd.DataFrame:
    """A row for each of `keys`. A figure is null if nothing held is valued, or if a valued position lacks it."""
    by = list(keys.columns)
    valued = positions["value"].notna()
    counts = positions.assign(positions=1, unvalued=~valued, doubtful=valued & (positions["status"] != OK))
    rows = keys.join(counts.groupby(by)[["positions", "unvalued", "doubtful"]].sum(), on=by)
    rows = rows.fillna(0).astype(dict.fromkeys(("positions", "unvalued", "doubtful"), int))
    rows["complete"] = rows["unvalued"] + rows["doubtful"] == 0

    figures = positions[valued].set_index(by)[SUMMED].astype(float)
    rows = rows.join(figures.groupby(by).sum().mask(figures.isna().groupby(by).any()), on=by)
    rows.loc[rows["positions"] == 0, SUMMED] = 0.0

    steps = explain.astype({"pnl": float, "complete": bool}).groupby(by)
    rows = rows.join(steps["pnl"].sum(min_count=1), on=by).join(
        steps["complete"].all().rename("explained"), on=by
    )
    rows["pnl_complete"] = rows["complete"] & rows.pop("explained").eq(True)

    losses = -scenarios.astype({"pnl": float}).groupby([*by, "scenario"])["pnl"].sum(min_count=1)
    return rows.join((losses.groupby(by).max() + 0.0).rename("stress_loss"), on=by)


def vega_buckets(positions: pd.DataFrame) -> pd.DataFrame:
    """The nearest tenor is by the ratio of maturities."""
    legs = positions[positions["implied_vol"].notna()].astype(
        dict.fromkeys(("strike", "spot", "maturity"), float)
    )
    tenor = np.abs(np.log(legs["maturity"].to_numpy()[:, None] / [*map(tenor_years, VEGA_TENORS)])).argmin(
        axis=1
    )
    strike = np.abs((legs["strike"] / legs["spot"]).to_numpy()[:, None] - VEGA_STRIKES).argmin(axis=1)
    legs = legs.assign(
        tenor=np.array(VEGA_TENORS)[tenor],
        moneyness=np.where(legs["instrument"] == OPTION, VEGA_STRIKES[strike], np.nan),
    )
    groups = legs.groupby(["book", "underlying", "tenor", "moneyness"], dropna=False)
    return groups[["vega", "weighted_vega"]].sum().reset_index()
