"""Stage: the quadratic smile, and the other readings of each day's surface, at fixed tenors."""

import datetime as dt
from functools import partial

import numpy as np
import pyarrow as pa

from compute.arrays import Floats
from compute.events.implied import ordinary_vols
from compute.surface.coverage import FittedSurface
from compute.surface.market import MarketSurface
from compute.surface.readings import Reading, read_surface, smile_readings, without_guesses
from compute.time import tenor_years
from pipeline.market.stamps import smile_stamps
from pipeline.market.surfaces import load_surfaces, rows_by_day
from pipeline.runtime.context import Context
from pipeline.runtime.daily import ALL_DAYS, Refreshed, Span, refresh_days
from pipeline.settings.surfaces import Smiles
from pipeline.store.store import Store
from pipeline.surfaces.day import GridPoints
from pipeline.tables.events import IMPLIED_EVENTS, ORDINARY_SMILES
from pipeline.tables.inputs import QUOTES, VOL_GRID
from pipeline.tables.quality import QUALITY, Finding, quality_rows
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import CALIBRATIONS, SMILES

STAGE = "smiles"

_FIGURES = [name for name in SMILES.schema.names if name not in (*SMILES.key, "maturity", "spot")]
_SAME_POINT = 1e-9


def read_smiles(context: Context, underlying: str, span: Span = ALL_DAYS) -> Refreshed:
    settings = context.settings.smiles
    wanted = smile_stamps(context.store.history.stamps(CALIBRATIONS, underlying), context.settings)
    work = partial(_read_days, context.store, underlying, settings)
    return refresh_days(
        context,
        underlying,
        STAGE,
        (ORDINARY_SMILES, SMILES),
        wanted,
        work,
        lambda _: 0.01 * len(settings.tenors),
        span,
    )


def _read_days(store: Store, underlying: str, settings: Smiles, days: list[dt.date]) -> Results:
    span = (underlying, days[0], days[-1])
    markets, grids = load_surfaces(store, *span), rows_by_day(store.history.read(VOL_GRID, *span))
    from_quotes = {
        row["date"]
        for row in store.history.read(CALIBRATIONS, *span).to_pylist()
        if row["source"] == QUOTES.name
    }
    events = rows_by_day(store.history.read(IMPLIED_EVENTS, *span))
    records, stripped, findings = [], [], []
    for day in days:
        market = markets.get(day)
        grid = GridPoints.read(grids[day]) if day in grids and day not in from_quotes else None
        if not (source := grid or market):
            continue
        for tenor in settings.tenors:
            maturity = tenor_years(tenor)
            figures = _figures(market, grid, maturity, settings.wing)
            values = {name: figures[name].value for name in _FIGURES}
            records.append({"date": day, "tenor": tenor, "maturity": maturity, "spot": source.spot, **values})
            findings += _explain_nulls(day, tenor, figures)
            if not market or day not in events:
                continue
            findings += _undated(day, tenor, events[day], market.surface.expiries, figures["atm_vol"])
            if excess := _excess(events[day], maturity):
                known = _ordinary(market.surface, maturity, excess, settings.wing, figures)
                stripped.append({"date": day, "tenor": tenor, **known})
                if np.isnan(known["convexity"]) and not figures["convexity"].reason:
                    detail = f"At {tenor}, the events leave no ordinary smile, so the day has no break-even."
                    findings.append(Finding(day, "no_ordinary_smile", 1, detail))
    return {
        SMILES: SMILES.from_records(records),
        ORDINARY_SMILES: ORDINARY_SMILES.from_records(stripped),
        QUALITY: quality_rows(STAGE, findings),
    }


def _excess(events: pa.Table, maturity: float) -> float:
    return float(events["excess_variance"].to_numpy() @ (events["maturity"].to_numpy() <= maturity))


def _undated(day: dt.date, tenor: str, events: pa.Table, expiries: Floats, vol: Reading) -> list[Finding]:
    """A tenor between the two expiries around an inferred event holds all of it or none, by a guess at its date."""
    maturity, findings = tenor_years(tenor), []
    for event in [] if vol.reason else events.to_pylist():
        before = event["expiry_maturity"]
        after = expiries[expiries < event["maturity"]].max(initial=0.0)
        if event["inferred"] and event["excess_variance"] and after < maturity < before:
            held = event["maturity"] <= maturity
            other = np.sqrt(
                max(vol.value**2 + (-1 if held else 1) * event["excess_variance"] / maturity, 0.0)
            )
            detail = (
                f"At {tenor}, the vol of {vol.value:.1%} takes an event inferred for {event['earliest_date']} to "
                f"{event['latest_date']} as coming {'within' if held else 'after'} the tenor; if it does not, the "
                f"vol is about {other:.1%}. Declare its date in corporate events."
            )
            findings.append(Finding(day, "event_date_guessed", 1, detail))
    return findings


def _ordinary(
    surface: FittedSurface, maturity: float, excess: float, wing: float, whole: dict[str, Reading]
) -> dict[str, float]:
    """The smile without events, as far as the `whole` one is known."""
    vols = ordinary_vols(surface.by_tenor, maturity, excess, np.log([1 - wing, 1, 1 + wing]))
    return {
        name: np.nan if whole[name].reason else each.value
        for name, each in smile_readings(vols, wing).items()
    }


def _figures(
    market: MarketSurface[FittedSurface] | None, grid: GridPoints | None, maturity: float, wing: float
) -> dict[str, Reading]:
    """A grid's own three points make the smile, whatever became of the surface."""
    if market and market.surface.covers(maturity, 0.0):
        figures = without_guesses(
            read_surface(market.surface.by_tenor, maturity, wing), market.vol_doubt(maturity)
        )
    else:
        reason = "no quotes are near that maturity and the money" if market else "the day has no surface"
        figures = dict.fromkeys(_FIGURES, Reading.missing(reason))
    if grid and (vols := _given_vols(grid, maturity, wing)) is not None:
        figures |= smile_readings(vols, wing)
    return figures


def _given_vols(grid: GridPoints, maturity: float, wing: float) -> Floats | None:
    at_tenor = (np.abs(grid.maturity - maturity) < _SAME_POINT) & (grid.vol > 0)
    matches = at_tenor & (np.abs(grid.moneyness - np.array([[1 - wing], [1], [1 + wing]])) < _SAME_POINT)
    return grid.vol[matches.argmax(axis=1)] if matches.any(axis=1).all() else None


def _explain_nulls(day: dt.date, tenor: str, figures: dict[str, Reading]) -> list[Finding]:
    """A missing smile costs the day its break-evens, so it has a code apart from the lesser figures."""
    names: dict[str, list[str]] = {}
    for name in _FIGURES:
        if reason := figures[name].reason:
            names.setdefault(reason, []).append(name)
    findings = []
    for reason, missing in names.items():
        code = "no_smile" if "skew" in missing else "measure_not_covered"
        listed = "every figure" if missing == _FIGURES else ", ".join(missing)
        findings.append(Finding(day, code, len(missing), f"At {tenor}, {reason}: null for {listed}."))
    return findings
