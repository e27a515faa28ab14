"""What calibrating one day gives, and the calibration of a day's vol grid."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from compute.arrays import Floats
from compute.dividends import NO_DIVIDENDS
from compute.events.implied import weighted
from compute.surface.calibration import Method, fit_surface
from compute.surface.chain import CalibrationError
from compute.surface.coverage import FittedSurface
from compute.surface.diffusion_fit import fit_diffusion
from compute.surface.indices import Indices
from compute.surface.market import Curve, MarketSurface
from compute.surface.spline_fit import fit_spline
from compute.surface.ssvi_fit import fit_ssvi
from compute.surface.targets import Targets
from compute.time import tenor_years
from pipeline.conventions.markets import Market
from pipeline.market.schedule import NOTHING_SCHEDULED, MarketSchedule
from pipeline.market.surfaces import method_of
from pipeline.surfaces.events import dividend_findings, event_rows
from pipeline.tables.events import IMPLIED_EVENTS
from pipeline.tables.inputs import VOL_GRID
from pipeline.tables.quality import Finding
from pipeline.tables.schema import Results

_GRID_FITTERS = {"auto": fit_spline, "dense": fit_diffusion, "sparse": fit_ssvi}
# With no spot, a grid's strikes are in percent of it.
_NOMINAL_SPOT = 100.0
_PASSED_THROUGH, _CLOSE_ENOUGH = 0.0001, 0.01  # in vol


@dataclass(frozen=True)
class Fitted:
    """A surface, and the figures of its row in `calibrations`; NaN stands for null."""

    market: MarketSurface[FittedSurface]
    source: str
    spot: float
    quotes_used: int
    vol_error: float
    inside_spread: float = np.nan
    indices: Indices | None = None


@dataclass(frozen=True)
class DayFit:
    """One attempt at a day. Without `fitted`, `failure` is a clause that says why."""

    fitted: Fitted | None
    failure: str = ""
    tables: Results = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class GridPoints:
    """One day of a vol grid. `spot` is NaN if it gives none."""

    maturity: Floats
    moneyness: Floats
    vol: Floats
    spot: float

    @classmethod
    def read(cls, rows: pa.Table) -> GridPoints:
        tenors = rows["tenor"].to_pylist()
        years = {tenor: tenor_years(tenor) for tenor in set(tenors)}
        maturity = np.array([years[tenor] for tenor in tenors])
        return cls(maturity, rows["moneyness"].to_numpy(), rows["implied_vol"].to_numpy(), day_spot(rows))


def day_spot(rows: pa.Table) -> float:
    """The day's spot, of which a file may give several; NaN if it gives none."""
    spots = rows["spot"].to_numpy()
    return float(np.median(spots[spots > 0])) if np.any(spots > 0) else np.nan


def fit_grid(
    day: dt.date, rows: pa.Table, market: Market, method: Method, ahead: MarketSchedule = NOTHING_SCHEDULED
) -> DayFit:
    """Spot is taken as the forward, and rates as zero."""
    points = GridPoints.read(rows)
    usable = (points.vol > 0) & (points.moneyness > 0)
    if not usable.any():
        return DayFit(None, "the vol grid has no positive vol")
    targets = Targets.from_vols(points.maturity[usable], np.log(points.moneyness[usable]), points.vol[usable])
    findings = []
    if left_out := np.count_nonzero(~usable):
        findings.append(
            Finding(day, "no_grid_vol", int(left_out), "Grid points without a positive vol were left out.")
        )
    if np.isnan(points.spot):
        detail = f"The vol grid gives no spot, so the surface's strikes are on a spot of {_NOMINAL_SPOT:g}."
        findings.append(Finding(day, "no_spot", 1, detail))
    spot = _NOMINAL_SPOT if np.isnan(points.spot) else points.spot
    instant = market.instant(day)
    clock, outlook = market.clock(instant), ahead.outlook(market, instant)
    events = outlook.implied_events(targets, clock, NO_DIVIDENDS)
    try:
        surface = fit_surface(targets, _GRID_FITTERS[method], weighted(clock, events))
    except CalibrationError as error:
        return DayFit(None, str(error), findings=findings)
    priced = MarketSurface(spot, Curve.flat(), surface)
    misses = priced.implied_vol(spot * np.exp(targets.log_moneyness), targets.maturity) - targets.vol
    findings += _missed(day, targets, misses, method_of(surface))
    fitted = Fitted(priced, VOL_GRID.name, points.spot, len(misses), float(np.median(np.abs(misses))))
    if points.spot > 0:
        findings += dividend_findings(market, instant, ahead, spot, outlook.payable(spot))
    tables: Results = {IMPLIED_EVENTS: event_rows(market, instant, ahead, events)} if events else {}
    return DayFit(fitted, tables=tables, findings=findings)


def _missed(day: dt.date, targets: Targets, misses: Floats, method: str) -> list[Finding]:
    worst = np.argmax(np.abs(misses))
    where = (
        f"at worst by {100 * misses[worst]:+.2f}, at {np.exp(targets.log_moneyness[worst]):.0%} of spot and "
        f"{12 * targets.maturity[worst]:.3g}M"
    )
    findings = []
    if method == "spline" and (moved := np.count_nonzero(np.abs(misses) > _PASSED_THROUGH)):
        detail = f"Grid vols that are in arbitrage, or on the edge of it, are missed: {where}."
        findings.append(Finding(day, "grid_arbitrage", int(moved), detail))
    if missed := np.count_nonzero(np.abs(misses) > _CLOSE_ENOUGH):
        detail = f"The surface misses grid vols by over {100 * _CLOSE_ENOUGH:g} point: {where}."
        findings.append(Finding(day, "grid_vol_missed", int(missed), detail))
    return findings
