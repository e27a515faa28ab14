"""Vol grids."""

import numpy as np
from numpy.typing import NDArray

from compute.time import tenor_years
from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.cells.terms import take_moneyness
from pipeline.ingest.kinds import deltas
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.kinds.tenors import read_tenors
from pipeline.ingest.layouts import delta_grids, grids
from pipeline.ingest.naming import underlyings
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.spelling import in_decimals
from pipeline.ingest.timing import trading_times
from pipeline.tables.inputs import VOL_GRID

_VOLS = (0.005, 10.0)
_MONEYNESS = (0.05, 5.0)
_NO_VOL = (-99.99, -1.0)  # as OptionMetrics and IVolatility write it


def parse_grid(records: Records, reading: SheetReading) -> Parsed:
    names = underlyings(records, reading)
    dates = trading_times(records, reading, names).dates
    vols, spot = _vols(records, reading, names), records.prices("spot")
    tenors = read_tenors(records, reading, dates)
    if "delta" in records and "moneyness" not in records:
        if "strike" in records and "spot" not in records:
            spot = _closes(reading, names, dates)
        smiles = np.unique(names + dates.astype(str).astype(object) + tenors, return_inverse=True)[1]
        deltas.set_aside_in_the_money(records, smiles)
        moneyness = _by_strike_or_delta(records, reading, vols, tenors, spot)
    else:
        moneyness = _moneyness(records, reading, spot)
    records.set_aside((tenors == "") | ~(moneyness > 0), Reason.unreadable_terms)
    records.set_aside((moneyness < _MONEYNESS[0]) | (moneyness > _MONEYNESS[1]), Reason.implausible_value)
    return Parsed(names, dates, {"tenor": tenors, "moneyness": moneyness, "implied_vol": vols, "spot": spot})


def _vols(records: Records, reading: SheetReading, names: NDArray[np.object_]) -> NDArray[np.float64]:
    records.set_aside(np.isin(records.numbers("implied_vol"), _NO_VOL), Reason.no_value)
    quoted = records.prices("implied_vol")
    if "butterfly" in records:
        quoted = deltas.with_spreads(records, reading, names, quoted)
    records.set_aside(np.isnan(quoted), Reason.no_value)
    vols = in_decimals(records, reading, "implied_vol", quoted)
    records.set_aside((vols < _VOLS[0]) | (vols > _VOLS[1]), Reason.implausible_value)
    return vols


def _closes(
    reading: SheetReading, names: NDArray[np.object_], dates: NDArray[np.datetime64]
) -> NDArray[np.float64]:
    reading.wants_closes = True
    closes = reading.known.closes
    return np.array([closes.get(day, np.nan) for day in zip(names, dates.tolist(), strict=True)], np.float64)


def _by_strike_or_delta(
    records: Records, reading: SheetReading, vols: NDArray, tenors: NDArray, spot: NDArray
) -> NDArray[np.float64]:
    """The vendor's own strike rests on no convention of ours, so it comes first."""
    moneyness = np.round(records.prices("strike") / spot, 6)
    known = records.usable & ~np.isnan(moneyness)
    if known.any() and reading.wants_closes:
        if not 2 / 3 < np.median(moneyness[known]) < 3 / 2:
            raise reading.error(
                "its strikes are far from the closes that are given for the same days. Give the underlying's "
                "prices as they were quoted, not adjusted for later splits."
            )
        reading.note("Moneyness is its strike over the day's close.")
    if (records.usable & ~known).any():
        if reading.wants_closes:
            reading.note(
                "On days with no close, its strikes cannot be used. Give the underlying's prices with it."
            )
        years = {tenor: tenor_years(tenor) if tenor else np.nan for tenor in set(tenors)}
        maturity = np.array([years[tenor] for tenor in tenors])
        moneyness = np.where(known, moneyness, deltas.moneyness_of_deltas(records, reading, vols, maturity))
    return moneyness


def _moneyness(records: Records, reading: SheetReading, spot: NDArray[np.float64]) -> NDArray[np.float64]:
    if "moneyness" in records:
        levels = records.converted("moneyness", take_moneyness)
        known = np.unique(levels[~np.isnan(levels)])
        signed = any(parse_number(text) <= 0 for text in records.distinct("moneyness")[0])
        if not signed and not (len(known) > 2 and (known.max() < 0.95 or known.min() > 1.5)):
            return levels
    if "strike" in records and "spot" in records:
        return np.round(records.prices("strike") / spot, 6)
    raise reading.error(
        "its moneyness looks like a delta, a logarithm, a strike or a distance from the spot. "
        "Give strike over spot, such as 90%, 100% and 110%, or call a column of deltas `delta`."
    )


GRID = InputKind(
    "vol_grid",
    VOL_GRID,
    (
        delta_grids.row_per_delta,
        grids.long_grid,
        delta_grids.column_per_point,
        grids.wide_grid,
        delta_grids.column_per_delta,
        grids.grid_with_tenor_rows,
        grids.grid_with_moneyness_rows,
        delta_grids.column_per_tenor,
    ),
    parse_grid,
    numbers=("implied_vol", "spot", "strike", "days", "risk_reversal", "butterfly"),
    market_data=True,
)
