"""What the store knows about a day, gathered for the checks of `plausibility`."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from compute.time import YEAR, tenor_years
from pipeline.store.store import Store
from pipeline.tables.inputs import INDEX, QUOTES, VENDOR_FIGURES, VOL_GRID
from pipeline.tables.schema import HistoryTable
from pipeline.tables.surfaces import CALIBRATIONS, FITS, FORWARDS

Columns = Mapping[str, NDArray]

_MONTH = tenor_years("1M")


@dataclass(frozen=True)
class DayEvidence:
    """A day's rows of each table, as arrays; empty where it has none. NaN is a figure that is not known."""

    date: dt.date
    quotes: Columns
    grid: Columns
    vendor: Columns
    fits: Columns  # the quotes that were used, with their `vendor_vol`
    forwards: Columns
    bar: Columns
    spot: float  # the surface's
    vol: float  # near the money and a month out


def gather(store: Store, underlying: str, days: Sequence[dt.date]) -> list[DayEvidence]:
    """For these days, which are in order and close together."""

    def read(table: HistoryTable) -> pa.Table:
        return store.history.read(table, underlying, days[0], days[-1])

    vendor, grid = read(VENDOR_FIGURES), read(VOL_GRID)
    fits = read(FITS).filter(pc.field("status") == "used")
    fits = fits.join(vendor, list(FITS.key), use_threads=False).sort_by(
        [(name, "ascending") for name in FITS.key]
    )
    years = {tenor: tenor_years(tenor) for tenor in grid["tenor"].unique().to_pylist()}
    maturities = pa.array(map(years.get, grid["tenor"].to_pylist()), pa.float64())
    quotes = read(QUOTES)
    quotes = quotes.append_column("is_call", pc.equal(quotes["right"], "C"))
    tables = (
        _by_day(quotes, days, "expiry", "strike", "is_call", "bid", "ask", "last"),
        _by_day(
            grid.append_column("maturity", maturities), days, "maturity", "moneyness", "implied_vol", "spot"
        ),
        _by_day(vendor, days, "last_trade_date"),
        _by_day(fits, days, "expiry", "strike", "model_vol", "vendor_vol"),
        _by_day(read(FORWARDS), days, "maturity", "forward", "discount", "source"),
        _by_day(read(INDEX), days, "low", "high", "close"),
    )
    spots = {row["date"]: row["spot"] for row in read(CALIBRATIONS).select(["date", "spot"]).to_pylist()}
    return [_evidence(day, spots.get(day) or np.nan, *own) for day, *own in zip(days, *tables, strict=True)]


def _by_day(rows: pa.Table, days: Sequence[dt.date], *names: str) -> list[Columns]:
    wanted, stored = np.array(days, "datetime64[D]"), rows["date"].to_numpy()
    starts, ends = (np.searchsorted(stored, wanted, side) for side in ("left", "right"))
    columns = {name: rows[name].to_numpy() for name in names}
    return [
        {name: values[start:end] for name, values in columns.items()}
        for start, end in zip(starts, ends, strict=True)
    ]


def _evidence(
    day: dt.date,
    spot: float,
    quotes: Columns,
    grid: Columns,
    vendor: Columns,
    fits: Columns,
    forwards: Columns,
    bar: Columns,
) -> DayEvidence:
    fits = {**fits, "maturity": (fits["expiry"] - np.datetime64(day)) / np.timedelta64(YEAR)}
    if len(fits["strike"]):
        vol = _nearest_vol(fits["maturity"], fits["strike"] / spot, fits["model_vol"])
    else:
        vol = _nearest_vol(grid["maturity"], grid["moneyness"], grid["implied_vol"])
    return DayEvidence(day, quotes, grid, vendor, fits, forwards, bar, spot, vol)


def _nearest_vol(maturity: NDArray, moneyness: NDArray, vol: NDArray) -> float:
    known = np.flatnonzero(vol > 0)
    if not len(known):
        return np.nan
    order = np.lexsort((np.abs(moneyness[known] - 1), np.abs(maturity[known] - _MONTH)))
    return float(vol[known[order[0]]])
