"""The calibration of a day's option quotes: rows in; forwards, fits and findings out."""

from __future__ import annotations

import calendar
import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from compute.arrays import Floats, Ints
from compute.surface.calibration import ChainFit, calibrate_chain, inside_spread
from compute.surface.chain import CalibrationError, Chain, Status, screen
from compute.surface.indices import Indices, NoIndex, Strip, in_reach, thirty_day_indices
from compute.surface.market import Curve
from compute.surface.units import premium_scale
from compute.time import CALENDAR_DAYS
from pipeline.conventions.markets import Market
from pipeline.market.findings import PREMIUM_UNIT
from pipeline.market.schedule import NOTHING_SCHEDULED, MarketSchedule
from pipeline.market.snapshot import quote_hour
from pipeline.settings.surfaces import Calibration
from pipeline.surfaces.chain_findings import assumptions, left_out, other_unit
from pipeline.surfaces.day import DayFit, Fitted, day_spot
from pipeline.surfaces.events import dividend_findings, event_rows
from pipeline.tables.events import IMPLIED_EVENTS
from pipeline.tables.inputs import QUOTES
from pipeline.tables.quality import Finding
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import FITS, FORWARDS

_STATUS_NAMES = pa.array([status.name.lower() for status in Status])


@dataclass(frozen=True)
class _Series:
    """The options of one root and expiry."""

    root: str
    expiry: dt.date
    maturity: float
    settles: dt.date

    @property
    def is_friday(self) -> bool:
        return self.settles.weekday() == calendar.FRIDAY

    @property
    def is_monthly(self) -> bool:
        return self.is_friday and 15 <= self.settles.day <= 21


def fit_quotes(
    day: dt.date,
    rows: pa.Table,
    market: Market,
    rates: Curve | None,
    settings: Calibration,
    ahead: MarketSchedule = NOTHING_SCHEDULED,
) -> DayFit:
    hour = quote_hour(rows)
    chain, series = _read_chain(day, hour, rows, market)
    instant = market.instant(day, hour)
    clock, outlook = market.clock(instant), ahead.outlook(market, instant, settings.infer_events)
    spot, shortest = day_spot(rows), settings.min_days / CALENDAR_DAYS
    scale = premium_scale(chain, spot)
    try:
        if scale:
            raise CalibrationError(other_unit(scale))
        fit = calibrate_chain(
            chain, spot if spot > 0 else None, rates, settings.method, shortest, clock, outlook
        )
    except CalibrationError as error:
        _, status = screen(chain, shortest)
        status[status == Status.USED] = Status.NO_SURFACE
        unpriced = np.full(len(status), np.nan)
        findings = left_out(day, status)
        if scale:
            findings.append(Finding(day, PREMIUM_UNIT, 1, f"The day has no surface, as {error}."))
        return DayFit(None, str(error), {FITS: _fit_rows(rows, status, unpriced, unpriced)}, findings)

    findings = left_out(day, fit.status) + assumptions(day, chain, fit, spot)
    findings += dividend_findings(
        market, instant, ahead, fit.market.spot, fit.market.curve.dividends.ex_dates
    )
    try:
        indices = _indices(fit, series)
    except NoIndex as error:
        indices = None
        findings.append(Finding(day, "no_vol_index", 1, f"There is no vol_index or skew_index: {error}."))
    used = int(np.count_nonzero(fit.status == Status.USED))
    fitted = Fitted(
        fit.market, QUOTES.name, fit.market.spot, used, fit.vol_error, inside_spread(chain, fit), indices
    )
    tables: Results = {
        FORWARDS: _forward_rows(day, series, fit),
        FITS: _fit_rows(rows, fit.status, fit.model_price, fit.model_vol),
    }
    if fit.events:
        tables[IMPLIED_EVENTS] = event_rows(market, instant, ahead, fit.events)
    return DayFit(fitted, tables=tables, findings=findings)


def _read_chain(
    day: dt.date, hour: float | None, rows: pa.Table, market: Market
) -> tuple[Chain, list[_Series]]:
    """`rows` are in key order, so each series is one run of them."""
    roots, expiries = rows["root"].to_numpy(), rows["expiry"].to_numpy()
    is_first = np.append(True, (roots[1:] != roots[:-1]) | (expiries[1:] != expiries[:-1]))
    series = [
        _Series(
            root,
            expiry,
            market.maturity(day, hour, root, expiry),
            market.settlement(root, expiry).date(),
        )
        for root, expiry in zip(roots[is_first], expiries[is_first].tolist(), strict=True)
    ]
    number = np.cumsum(is_first) - 1
    chain = Chain(
        series=number,
        maturity=np.array([each.maturity for each in series])[number],
        sign=np.where(rows["right"].to_numpy() == "C", 1.0, -1.0),
        american=rows["american"].fill_null(bool(market.american)).to_numpy(),
        **{name: rows[name].to_numpy().astype(float) for name in ("strike", "bid", "ask", "last", "volume")},
    )
    return chain, series


def _indices(fit: ChainFit, series: list[_Series]) -> Indices:
    """Cboe takes Friday expiries for VIX and monthly ones for SKEW. Others serve if those will not do."""
    quotes = fit.european
    if np.mean(quotes.ask > quotes.bid) < 0.5:
        raise NoIndex("the file has prices but no bids and asks")
    # Roots that settle together are one expiry: before 2010 each root held only a range of strikes.
    strips = {
        maturity: strip
        for maturity in np.unique(quotes.maturity[in_reach(quotes.maturity)])
        if (strip := Strip.of(quotes.take(quotes.maturity == maturity), float(fit.market.discount(maturity))))
    }

    def among(chosen: list[_Series]) -> Indices:
        # Of two expiries on one day, the morning's.
        maturities = {one.settles: one.maturity for one in sorted(chosen, key=lambda one: -one.maturity)}
        return thirty_day_indices([strips[each] for each in maturities.values() if each in strips])

    try:
        indices = among([one for one in series if one.is_friday])
    except NoIndex:
        indices = thirty_day_indices(list(strips.values()))
    with suppress(NoIndex):
        indices = replace(indices, skew=among([one for one in series if one.is_monthly]).skew)
    return indices


def _forward_rows(day: dt.date, series: list[_Series], fit: ChainFit) -> pa.Table:
    alive = [one for one in series if one.maturity > 0]
    maturity = np.array([one.maturity for one in alive])
    sources = dict(zip(fit.forwards.curve.maturities, fit.forwards.sources, strict=True))
    return FORWARDS.build(
        {
            "date": day,
            "root": [one.root for one in alive],
            "expiry": [one.expiry for one in alive],
            "maturity": maturity,
            "forward": fit.market.forward(maturity),
            "discount": fit.market.discount(maturity),
            "source": [sources.get(one.maturity, "curve") for one in alive],
        }
    )


def _fit_rows(rows: pa.Table, status: Ints, model_price: Floats, model_vol: Floats) -> pa.Table:
    quoted = {name: rows[name] for name in (*FITS.key, "bid", "ask")}
    return FITS.build(
        quoted | {"model_price": model_price, "model_vol": model_vol, "status": _STATUS_NAMES.take(status)}
    )
