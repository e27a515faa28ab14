"""The day's local-vol surface, beside the implied one."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from compute.arrays import Floats
from compute.time import CALENDAR_DAYS, tenor_years
from pipeline.report.canvas import NAVY, ORANGE, Canvas
from pipeline.report.parts import Chart, Section
from pipeline.report.sources import Underlying

_MONEYNESS = np.linspace(0.8, 1.2, 81)
_TICKS = ("1D", "1W", "1M", "3M", "6M", "1Y", "2Y", "5Y")
_MATURITY_AXIS = "Maturity, log scale"


def section(underlying: Underlying) -> Section | None:
    grid = underlying.rows("surface_grid")
    if grid.empty:
        return None
    if len(times := underlying.rows("variance_times")):
        grid = grid.assign(local_vol=_per_variance_year(grid, times))
    implied, local = (_resampled(grid, column) for column in ("implied_vol", "local_vol"))
    if local.isna().all(axis=None):
        return None
    method = (
        "Local vol is the vol that the surface implies at each future time and level of the spot, here averaged since "
        "the maturity before. It is per year of variance time, so weekends leave no mark and event days do. "
        "Blank areas are beyond the quotes."
    )
    if len(local) == 1:
        return Section("Local vol", method=method, charts=[_one_maturity(implied, local)])
    levels = _levels(local.to_numpy())
    charts = [
        _map("Local vol", local, levels),
        _map("Implied vol", implied, levels),
        _term_structure(implied, local),
    ]
    return Section("Local vol", method=method, charts=charts)


def _per_variance_year(grid: pd.DataFrame, times: pd.DataFrame) -> pd.Series:
    """Local vol per calendar year would dip in every period that holds a weekend."""
    pace = np.diff(times["variance_time"], prepend=0.0) / np.diff(times["maturity"], prepend=0.0)
    return grid["local_vol"] / np.sqrt(np.interp(grid["maturity"], times["maturity"], pace))


def _resampled(grid: pd.DataFrame, column: str) -> pd.DataFrame:
    """In percent, with a row for each maturity and a column for each of `_MONEYNESS`."""
    slices = {
        maturity: np.interp(np.log(_MONEYNESS), rows["log_moneyness"], 100 * rows[column], np.nan, np.nan)
        for maturity, rows in grid.groupby("maturity")
    }
    return pd.DataFrame.from_dict(slices, orient="index")


def _levels(vols: Floats) -> Floats:
    """Short-dated wings reach far higher vols than the rest, and would take every colour but one."""
    low, high = np.nanpercentile(vols, [1, 92])
    return np.asarray(MaxNLocator(16, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 1)))


def _map(title: str, vols: pd.DataFrame, levels: Floats) -> Chart:
    canvas = Canvas(_MATURITY_AXIS, "Level, % of the forward")
    left, bottom, width, height = canvas.axes.get_position().bounds
    canvas.axes.set_position((left, bottom, width - 0.14, height))
    filled = canvas.axes.contourf(
        np.log(vols.index), 100 * _MONEYNESS, vols.to_numpy().T, levels, cmap="YlGnBu", extend="both"
    )
    bar = canvas.figure.add_axes((left + width - 0.115, bottom, 0.03, height))
    canvas.figure.colorbar(filled, cax=bar, label="Vol, % a year", format="%g").outline.set_visible(False)
    _label_maturities(canvas, vols.index)
    return canvas.chart(title)


def _term_structure(implied: pd.DataFrame, local: pd.DataFrame) -> Chart:
    canvas, at_the_money = Canvas(_MATURITY_AXIS, "Vol, % a year"), len(_MONEYNESS) // 2
    canvas.line(
        np.log(implied.index), implied[at_the_money], "Implied", NAVY, marker="o", markersize=2.5, zorder=3
    )
    canvas.line(
        np.log(local.index), local[at_the_money], "Local", ORANGE, drawstyle="steps-pre", linewidth=1.0
    )
    low, high = canvas.axes.get_ylim()
    canvas.axes.set_ylim(low - 0.25, high + 0.25)  # or a flat structure would show only its rounding
    _label_maturities(canvas, implied.index)
    return canvas.chart("At the forward")


def _one_maturity(implied: pd.DataFrame, local: pd.DataFrame) -> Chart:
    canvas = Canvas("Level, % of the forward", "Vol, % a year")
    canvas.line(100 * _MONEYNESS, implied.iloc[0], "Implied", NAVY)
    canvas.line(100 * _MONEYNESS, local.iloc[0], "Local", ORANGE)
    return canvas.chart(f"To the only expiry, in {CALENDAR_DAYS * local.index[0]:.0f} days")


def _label_maturities(canvas: Canvas, maturities: pd.Index) -> None:
    first, last = maturities[0], maturities[-1]
    ticks = {
        tenor_years(tenor): tenor for tenor in _TICKS if first - 1e-9 <= tenor_years(tenor) <= last + 1e-9
    }
    if len(ticks) < 2:
        ticks = {maturity: f"{CALENDAR_DAYS * maturity:.0f}D" for maturity in (first, last)}
    canvas.axes.set_xticks(np.log(list(ticks)), list(ticks.values()))
