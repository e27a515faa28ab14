"""Stage: each day's implied and local vol on a grid, checked by pricing forward under that local vol."""

import datetime as dt
from functools import partial

import numpy as np

from compute.arrays import Floats
from compute.surface.coverage import FittedSurface
from compute.surface.forward_pde import round_trip_error
from compute.surface.local_vol import HIGHEST_VOL, LOWEST_VOL, mean_local_variance, within_limits
from compute.time import tenor_years
from pipeline.market.stamps import surface_grid_stamps
from pipeline.market.surfaces import load_surfaces, method_of
from pipeline.runtime.context import Context
from pipeline.runtime.daily import Refreshed, refresh_days
from pipeline.store.store import Store
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results, merge_results
from pipeline.tables.surfaces import SURFACE_GRID, SURFACES, VARIANCE_TIMES

STAGE = "local_vol"

_TENORS = np.array(
    [tenor_years(tenor) for tenor in ("1W", "2W", "1M", "2M", "3M", "6M", "9M", "1Y", "18M", "2Y")]
)
_SAME_MATURITY = 1e-6  # years, or half a minute
# One axis for all days, finest at the money. Only a dense surface has detail that every third node misses.
_AXIS = 0.02 * np.sinh(0.05 * np.arange(-120, 121))
_AXES = {"dense": _AXIS, "sparse": _AXIS[::3], "spline": _AXIS[::3]}
_ROUND_TRIP_TOLERANCE = 0.001


def build_local_vol(context: Context, underlying: str) -> Refreshed:
    wanted = surface_grid_stamps(context.store.history.stamps(SURFACES, underlying))
    work = partial(_grid_days, context.store, underlying)
    return refresh_days(
        context, underlying, STAGE, (SURFACE_GRID, VARIANCE_TIMES), wanted, work, lambda _: 0.03
    )


def _grid_days(store: Store, underlying: str, days: list[dt.date]) -> Results:
    markets = load_surfaces(store, underlying, days[0], days[-1])
    grids = [_grid(day, markets[day].surface) for day in days if day in markets]
    quality = quality_rows(STAGE, (finding for _, findings in grids for finding in findings))
    return merge_results([*(tables for tables, _ in grids), {QUALITY: quality}])


def _grid(day: dt.date, surface: FittedSurface) -> tuple[Results, list[Finding]]:
    method = method_of(surface)
    maturities, axis = _maturities(surface), _AXES[method]
    periods = zip(np.append(0.0, maturities), maturities, strict=False)
    variance = np.array([mean_local_variance(surface, start, end, axis) for start, end in periods])
    vol = np.array([surface.implied_vol(maturity, axis) for maturity in maturities])
    kept = np.array([surface.covers(maturity, axis) for maturity in maturities])
    row, column = np.nonzero(kept)
    years = surface.clock.to_variance_years(maturities)
    pace = (np.diff(years, prepend=0.0) / np.diff(maturities, prepend=0.0))[:, None]
    held, clipped = within_limits((variance / pace)[kept])
    rows = SURFACE_GRID.build(
        {
            "date": day,
            "maturity": maturities[row],
            "log_moneyness": axis[column],
            "implied_vol": vol[kept],
            "local_vol": np.sqrt(held * pace[row, 0]),
        }
    )

    findings = []
    if clipped:
        detail = (
            f"Local vol was held between {LOWEST_VOL:.1%} and {HIGHEST_VOL:.0%} at some nodes of the grid."
        )
        findings.append(Finding(day, "local_vol_clipped", clipped, detail))
    # Any other surface's local vol varies within each period, so its grid is only a summary of it.
    error = (
        round_trip_error(maturities, axis, within_limits(variance / pace)[0] * pace, vol)
        if method == "dense"
        else 0.0
    )
    if error > _ROUND_TRIP_TOLERANCE:
        detail = f"Pricing under the grid's local vol misses the fitted vols by up to {100 * error:.2f} vol points."
        findings.append(Finding(day, "round_trip", 1, detail))
    times = {
        "date": day,
        "maturity": maturities,
        "variance_time": years,
    }
    return {SURFACE_GRID: rows, VARIANCE_TIMES: VARIANCE_TIMES.build(times)}, findings


def _maturities(surface: FittedSurface) -> Floats:
    is_new = np.abs(_TENORS[:, None] - surface.expiries).min(axis=1) > _SAME_MATURITY
    return np.union1d(surface.expiries, [tenor for tenor in _TENORS[is_new] if surface.coverage.spans(tenor)])
