"""Stage: a surface for each day that has quotes or a vol grid."""

import datetime as dt
from dataclasses import dataclass
from functools import partial

import numpy as np

from compute.surface.arbitrage import find_arbitrage
from compute.surface.market import Curve
from pipeline.conventions.markets import Market, market_for
from pipeline.market.rates import RateHistory, load_rates
from pipeline.market.schedule import load_schedule
from pipeline.market.stamps import surface_stamps
from pipeline.market.surfaces import method_of, rows_by_day, surface_rows
from pipeline.runtime.context import Context
from pipeline.runtime.daily import ALL_DAYS, Refreshed, Span, refresh_days
from pipeline.settings.surfaces import Calibration
from pipeline.store.store import Store
from pipeline.surfaces.chain import fit_quotes
from pipeline.surfaces.day import DayFit, Fitted, fit_grid
from pipeline.tables.events import IMPLIED_EVENTS
from pipeline.tables.inputs import QUOTES, VOL_GRID
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results, merge_results
from pipeline.tables.surfaces import CALIBRATIONS, FITS, FORWARDS, SURFACES

STAGE = "calibrate"

# A fit is reported as poor if dense with less inside the spread, or if sparse with a larger vol error.
_POOR_INSIDE, _POOR_VOL_ERROR = 0.9, 0.01


def calibrate(context: Context, underlying: str, span: Span = ALL_DAYS) -> Refreshed:
    """Where a day has both, the quotes are fitted, and the vol grid serves only if they give no surface."""
    history, settings = context.store.history, context.settings.calibration
    market = market_for(underlying, context.settings)
    quoted = history.stamps(QUOTES, underlying)
    wanted = surface_stamps(context.store, context.settings, underlying)
    work = partial(_calibrate_days, _Job(context.store, underlying, market, settings))
    outputs = (FORWARDS, FITS, IMPLIED_EVENTS, SURFACES, CALIBRATIONS)
    return refresh_days(
        context, underlying, STAGE, outputs, wanted, work, lambda day: 0.4 if day in quoted else 0.02, span
    )


@dataclass(frozen=True)
class _Job:
    store: Store
    underlying: str
    market: Market
    settings: Calibration


def _rate_curve(rates: RateHistory, day: dt.date) -> Curve | None:
    curve = rates.curve(day)
    return curve.as_curve() if curve else None


def _calibrate_days(job: _Job, days: list[dt.date]) -> Results:
    quotes = rows_by_day(job.store.history.read(QUOTES, job.underlying, days[0], days[-1]))
    grids = rows_by_day(job.store.history.read(VOL_GRID, job.underlying, days[0], days[-1]))
    rates = load_rates(job.store, job.market.currency) if quotes else None
    schedule = load_schedule(job.store, job.market)
    parts: list[Results] = []
    findings: list[Finding] = []
    for day in days:
        attempts: list[DayFit] = []
        ahead = schedule.ahead(day)
        if rates and day in quotes:
            attempts.append(
                fit_quotes(day, quotes[day], job.market, _rate_curve(rates, day), job.settings, ahead)
            )
        if day in grids and not (attempts and attempts[0].fitted):
            attempts.append(fit_grid(day, grids[day], job.market, job.settings.method, ahead))
        if day in quotes and day in grids:
            choice = "the quotes were fitted" if attempts[0].fitted else "the quotes gave no surface"
            findings.append(Finding(day, "two_sources", 1, f"The day has quotes and a vol grid; {choice}."))
        parts += [attempt.tables for attempt in attempts]
        findings += [finding for attempt in attempts for finding in attempt.findings]
        if fitted := attempts[-1].fitted:
            tables, doubts = _checked(day, fitted)
            parts.append(tables)
            findings += doubts
        else:
            reasons = ", and ".join(attempt.failure for attempt in attempts)
            findings.append(Finding(day, "not_calibrated", 1, f"No surface was fitted: {reasons}."))
    return merge_results([*parts, {QUALITY: quality_rows(STAGE, findings)}])


def _checked(day: dt.date, fitted: Fitted) -> tuple[Results, list[Finding]]:
    """The rows of a surface, with the verdicts on its arbitrage and its fit."""
    surface, findings = fitted.market.surface, []
    method = method_of(surface)
    arbitrage = find_arbitrage(surface.implied_vol, surface.expiries)
    if arbitrage.count:
        detail = "The surface prices some butterflies or calendar spreads below zero."
        findings.append(Finding(day, "arbitrage", arbitrage.count, detail))
    if method == "dense" and fitted.inside_spread < _POOR_INSIDE:
        detail = (
            f"Only {fitted.inside_spread:.0%} of model prices are inside the spread; quotes may be stale."
        )
        findings.append(Finding(day, "poor_fit", 1, detail))
    elif fitted.vol_error > _POOR_VOL_ERROR and not fitted.inside_spread >= _POOR_INSIDE:
        detail = f"The surface misses the typical quote by {100 * fitted.vol_error:.1f} vol points."
        findings.append(Finding(day, "poor_fit", 1, detail))
    summary = {
        "date": day,
        "source": fitted.source,
        "method": method,
        "spot": fitted.spot,
        "quotes_used": fitted.quotes_used,
        "inside_spread": fitted.inside_spread,
        "vol_error": fitted.vol_error,
        "arbitrage_free": not arbitrage.count,
        "vol_index": fitted.indices.vol if fitted.indices else np.nan,
        "skew_index": fitted.indices.skew if fitted.indices else np.nan,
    }
    return {SURFACES: surface_rows(day, fitted.market), CALIBRATIONS: CALIBRATIONS.build(summary)}, findings
