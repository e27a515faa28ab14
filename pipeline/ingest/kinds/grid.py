"""Vol grids."""

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.cells.numbers import parse_number
from pipeline.ingest.cells.terms import take_moneyness
from pipeline.ingest.kinds.kind import InputKind, Parsed
from pipeline.ingest.kinds.tenors import read_tenors
from pipeline.ingest.layouts import grids
from pipeline.ingest.naming import underlyings
from pipeline.ingest.reading import Reading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.spelling import in_decimals
from pipeline.ingest.timing import trading_times
from pipeline.tables.inputs import VOL_GRID

_VOLS = (0.005, 10.0)
_MONEYNESS = (0.05, 5.0)


def parse_grid(records: Records, reading: Reading) -> Parsed:
    names = underlyings(records, reading)
    dates = trading_times(records, reading, names).dates
    quoted, spot = records.prices("implied_vol"), records.prices("spot")
    records.set_aside(np.isnan(quoted), Reason.no_value)
    vols = in_decimals(records, reading, "implied_vol", quoted)
    records.set_aside((vols < _VOLS[0]) | (vols > _VOLS[1]), Reason.implausible_value)
    tenors, moneyness = read_tenors(records, reading), _moneyness(records, reading, spot)
    records.set_aside((tenors == "") | ~(moneyness > 0), Reason.unreadable_terms)
    records.set_aside((moneyness < _MONEYNESS[0]) | (moneyness > _MONEYNESS[1]), Reason.implausible_value)
    return Parsed(names, dates, {"tenor": tenors, "moneyness": moneyness, "implied_vol": vols, "spot": spot})


def _moneyness(records: Records, reading: Reading, spot: NDArray[np.float64]) -> NDArray[np.float64]:
    if "moneyness" not in records:
        return np.round(records.prices("strike") / spot, 6)
    levels = records.converted("moneyness", take_moneyness)
    known = np.unique(levels[~np.isnan(levels)])
    signed = any(parse_number(text) <= 0 for text in records.distinct("moneyness")[0])
    if signed or (len(known) > 2 and (known.max() < 0.95 or known.min() > 1.5)):
        raise reading.error(
            "its moneyness looks like a delta, a logarithm, a strike or a distance from the spot. "
            "Give strike over spot, such as 90%, 100% and 110%."
        )
    return levels


GRID = InputKind(
    "vol_grid",
    VOL_GRID,
    (grids.long_grid, grids.wide_grid, grids.grid_with_tenor_rows, grids.grid_with_moneyness_rows),
    parse_grid,
    numbers=("implied_vol", "spot", "strike", "days"),
    market_data=True,
)
