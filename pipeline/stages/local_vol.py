"""Stage: each day's implied and local vol on a grid, for readers who do not load the surface."""

import datetime as dt
from functools import partial

import numpy as np
import pyarrow as pa

from compute.arrays import Floats
from compute.surface.coverage import FittedSurface
from compute.surface.local_vol import HIGHEST_VOL, LOWEST_VOL, mean_local_variance, within_limits
from pipeline.context import Context
from pipeline.fingerprint import fingerprint
from pipeline.stages.daily import Refreshed, refresh_days
from pipeline.store.store import Store
from pipeline.surfaces import load_surfaces, method_of
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import SURFACE_GRID, SURFACES
from pipeline.tenors import tenor_years

STAGE = "local_vol"
METHOD_VERSION = 1

_TENORS = np.array(
    [tenor_years(tenor) for tenor in ("1W", "2W", "1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y")]
)
_SAME_MATURITY = 1e-6  # years, or half a minute
# One axis for all days, finest at the money. A sparse surface has no detail that every third node would miss.
_AXIS = 0.025 * np.sinh(0.06 * np.arange(-90, 91))
_AXES = {"dense": _AXIS, "sparse": _AXIS[::3]}


def build_local_vol(context: Context, underlying: str) -> Refreshed:
    fitted = context.store.history.stamps(SURFACES, underlying)
    wanted = {day: fingerprint(METHOD_VERSION, stamp) for day, stamp in fitted.items()}
    work = partial(_grid_days, context.store, underlying)
    return refresh_days(context, underlying, STAGE, (SURFACE_GRID,), wanted, work, lambda _: 0.03)


def _grid_days(store: Store, underlying: str, days: list[dt.date]) -> Results:
    markets = load_surfaces(store, underlying, days[0], days[-1])
    grids, findings = [], []
    for day in filter(markets.__contains__, days):
        rows, clipped = _grid_rows(day, markets[day].surface)
        grids.append(rows)
        if clipped:
            detail = f"Local vol was held between {LOWEST_VOL:.1%} and {HIGHEST_VOL:.0%} at some nodes of the grid."
            findings.append(Finding(day, "local_vol_clipped", clipped, detail))
    return {SURFACE_GRID: SURFACE_GRID.concat(grids), QUALITY: quality_rows(STAGE, findings)}


def _grid_rows(day: dt.date, surface: FittedSurface) -> tuple[pa.Table, int]:
    """The day's rows, and how many of their local vols were clipped."""
    axis, ends = _AXES[method_of(surface)], _maturities(surface)
    slices = []
    for start, end in zip(np.append(0.0, ends), ends, strict=False):
        x = axis[surface.covers(end, axis)]
        slices.append(
            [
                np.full(len(x), end),
                x,
                surface.implied_vol(end, x),
                mean_local_variance(surface, start, end, x),
            ]
        )
    maturity, log_moneyness, implied_vol, local_variance = np.concatenate(slices, axis=1)
    local_variance, clipped = within_limits(local_variance)
    columns = {"maturity": maturity, "log_moneyness": log_moneyness, "implied_vol": implied_vol}
    return SURFACE_GRID.build({"date": day, **columns, "local_vol": np.sqrt(local_variance)}), clipped


def _maturities(surface: FittedSurface) -> Floats:
    is_new = np.abs(_TENORS[:, None] - surface.expiries).min(axis=1) > _SAME_MATURITY
    return np.union1d(surface.expiries, [tenor for tenor in _TENORS[is_new] if surface.coverage.spans(tenor)])
