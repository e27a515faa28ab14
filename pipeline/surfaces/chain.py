"""The calibration of a day's option quotes: rows in; forwards, fits and findings out."""

from __future__ import annotations

import calendar
import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from compute.arrays import Floats, Ints
from compute.surface.calibration import FEWEST_IN_EXPIRY, ChainFit, calibrate_chain, inside_spread
from compute.surface.chain import CalibrationError, Chain, Status, screen
from compute.surface.indices import Indices, NoIndex, Strip, in_reach, thirty_day_indices
from compute.surface.market import Curve
from compute.surface.readings import MOST_DOUBT_FOR_SHAPE
from compute.surface.units import premium_scale
from compute.time import CALENDAR_DAYS
from pipeline.conventions.markets import Market
from pipeline.market.findings import PREMIUM_UNIT
from pipeline.market.schedule import NOTHING_SCHEDULED, MarketSchedule
from pipeline.market.snapshot import quote_hour
from pipeline.settings.surfaces import Calibration
from pipeline.surfaces.day import DayFit, Fitted, day_spot
from pipeline.surfaces.events import dividend_findings, event_rows
from pipeline.tables.events import IMPLIED_EVENTS
from pipeline.tables.inputs import QUOTES
from pipeline.tables.quality import Finding
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import FITS, FORWARDS

# Quotes in the money are the twins of quotes that are used, so nothing is lost and `quality` omits them.
_LEFT_OUT = {
    Status.EXPIRED: "Options that had settled by the time of the snapshot were left out.",
    Status.EXPIRING: "Options closer to settlement than calibration.min_days were left out.",
    Status.NO_QUOTE: "Options with no ask, or no price at all, were left out.",
    Status.CROSSED: "Quotes with the bid above the ask were left out.",
    Status.UNTRADED: "Closing prices of options that did not trade that day were left out.",
    Status.ZERO_BID: "Quotes with no bid on their time value were left out of the sparse fit.",
    Status.BELOW_INTRINSIC: "Prices at or below intrinsic value were left out.",
    Status.ABOVE_MAXIMUM: "Prices above the most that the option can pay were left out.",
    Status.THIN_EXPIRY: f"Expiries with fewer than {FEWEST_IN_EXPIRY} priced strikes were left out.",
    Status.INCONSISTENT_EXPIRY: "Expiries in calendar arbitrage with their neighbours were left out.",
    Status.OUTLIER: "Quotes far from the surface that the others agree on had almost no weight in it.",
}
_STATUS_NAMES = pa.array([status.name.lower() for status in Status])
_MOSTLY_EMPTY = 0.5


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
            raise CalibrationError(_other_unit(scale))
        fit = calibrate_chain(
            chain, spot if spot > 0 else None, rates, settings.method, shortest, clock, outlook
        )
    except CalibrationError as error:
        _, status = screen(chain, shortest)
        status[status == Status.USED] = Status.NO_SURFACE
        unpriced = np.full(len(status), np.nan)
        findings = _left_out(day, status)
        if scale:
            findings.append(Finding(day, PREMIUM_UNIT, 1, f"The day has no surface, as {error}."))
        return DayFit(None, str(error), {FITS: _fit_rows(rows, status, unpriced, unpriced)}, findings)

    findings = _left_out(day, fit.status) + _assumptions(day, chain, fit, spot)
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


def _other_unit(scale: float) -> str:
    size = f"1/{1 / scale:,.0f} of" if scale < 1 else f"{scale:,.0f} times"
    return (
        f"the premiums are not in the strikes' unit: they are about {size} what the strikes call for. "
        "Convert premiums in coin or in cents, or strikes in thousandths, and ingest the file again"
    )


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


def _left_out(day: dt.date, status: Ints) -> list[Finding]:
    counts = np.bincount(status, minlength=len(Status))
    findings = [
        Finding(day, reason.name.lower(), int(counts[reason]), detail)
        for reason, detail in _LEFT_OUT.items()
        if counts[reason]
    ]
    if (empty := counts[Status.NO_QUOTE] / len(status)) > _MOSTLY_EMPTY:
        detail = f"The chain is mostly empty: {empty:.0%} of its options have no quote."
        findings.append(Finding(day, "empty_chain", 1, detail))
    return findings


def _assumptions(day: dt.date, chain: Chain, fit: ChainFit, file_spot: float) -> list[Finding]:
    """Whatever was inferred, and not read from the file."""
    forwards, findings = fit.forwards, []

    def note(code: str, count: int | np.integer, detail: str) -> None:
        if count:
            findings.append(Finding(day, code, int(count), detail))

    implied = f"the options imply {forwards.spot:.2f}, which is used"
    if np.isnan(file_spot):
        note("no_spot", 1, f"The file gives no spot; {implied}.")
    else:
        note(
            "stale_spot",
            forwards.spot_is_implied,
            f"The file's spot is {file_spot:.2f}, but by put-call parity {implied}.",
        )
    note(
        "forward_from_smile",
        forwards.sources.count("smile"),
        "Expiries with no strike quoted as both call and put had their forward fitted with their smile.",
    )
    doubts = np.array([fit.market.vol_doubt(maturity) for maturity in forwards.curve.maturities])
    note(
        "forward_guessed",
        np.count_nonzero(doubts > MOST_DOUBT_FOR_SHAPE),
        f"The quotes do not fix some forwards, whose vols are in doubt by up to {100 * doubts.max():.1f} "
        "points. Add the other side of the chain, or a spot and a rate curve.",
    )
    note(
        "forward_from_curve",
        forwards.sources.count("curve"),
        "Expiries whose quotes give no forward took it from the other expiries.",
    )
    note(
        "rate_assumed",
        forwards.rate_is_assumed,
        f"The quotes hardly fix the interest rate, taken as {forwards.curve.rates[-1]:.2%}; ingest a rate curve.",
    )
    note(
        "early_exercise_removed",
        np.count_nonzero(fit.european.american),
        "American quotes had their early-exercise premium removed before the forwards and the surface were fitted.",
    )
    note(
        "early_exercise_unsettled",
        not fit.exercise_settled,
        "The early-exercise premiums and the dividends did not settle on one answer; ingest a rate curve.",
    )
    note(
        "last_prices",
        np.count_nonzero((fit.status == Status.USED) & ~(chain.ask > chain.bid)),
        "Prices without a spread were fitted; they may not be simultaneous.",
    )
    return findings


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
