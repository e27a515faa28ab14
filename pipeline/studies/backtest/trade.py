"""One trade from entry to its end: sized, hedged, charged and entered in the ledger."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.arrays import Flags, Floats, Ints
from compute.strategies.egarch import NoForecast, weeks_in
from compute.strategies.ledger import Ledger, hedged_ledger, turnover
from compute.strategies.sizing import hedge_capital, timed_size
from compute.time import DAY
from compute.windows import each_field
from pipeline.studies.backtest.contracts import Contract, NoTrade
from pipeline.studies.backtest.hedges import hedge_deltas
from pipeline.studies.backtest.marks import Marks, Settlement
from pipeline.studies.backtest.past import Past
from pipeline.studies.backtest.rolls import Period
from pipeline.studies.backtest.spec import Backtest, Position, Sizing

_NO_SPREAD = "No spread was paid on an unquoted leg: set `position.vol_spread`."
_EXTRAPOLATED_ENTRY = "The entry price is extrapolated beyond the quotes, so the return rests on a model."


@dataclass(frozen=True)
class Book:
    """One unit of the position on each date of the ledger."""

    date: np.ndarray
    session: Ints  # trading days for which interest has run
    spot: Floats
    value: Floats
    source: np.ndarray
    implied_vol: Floats
    hedge_vol: Floats
    delta: Floats
    fell_back: Flags
    doubted: Flags
    spread_cost: Floats

    def extended(self, **row: Any) -> "Book":
        return Book(**{name: np.append(column, row[name]) for name, column in vars(self).items()})


@dataclass(frozen=True)
class Size:
    units: float = 1.0
    forecast_vol: float = math.nan
    note: str = ""


@dataclass(frozen=True)
class Trade:
    """`ledger` is for the sized position, and `capital` for one unit whatever the size."""

    contract: Contract
    status: str
    settled_on: str | None
    size: Size
    capital: float
    book: Book
    ledger: Ledger
    days_late: int
    missing_days: int
    notes: tuple[str, ...]

    @property
    def returns_to_date(self) -> Floats:
        """No more than the capital can be lost."""
        return np.maximum(np.cumsum(self.ledger.pnl) / self.capital, -1.0)


@dataclass(frozen=True)
class Skipped:
    due: dt.date
    expiry: dt.date
    reason: str


def run_trade(
    scenario: Backtest,
    period: Period,
    contract: Contract,
    marks: Marks,
    settlement: Settlement | None,
    past: Past,
) -> Trade:
    """`settlement` is None for a trade that is still open when the history ends."""
    capital = _capital(scenario.sizing, contract, marks)
    spreads = _spread_costs(scenario.position, contract, marks)
    book = _open_book(scenario, contract, marks, spreads[0], past)
    size = _size(scenario.sizing, contract, marks, book.implied_vol[0], past)
    if settlement:
        book = _close_book(book, contract, settlement, spreads[-1], past)
    status = "open" if settlement is None else "expired" if settlement.source else "closed_early"

    ledger = _ledger(book, contract, size.units, scenario.hedge.cost)
    if (ruined := np.flatnonzero(capital + np.cumsum(ledger.pnl) <= 0)).size:
        book, status, settlement = (
            each_field(book, lambda column: column[: ruined[0] + 1]),
            "total_loss",
            None,
        )
        ledger = _ledger(book, contract, size.units, scenario.hedge.cost)

    notes = [*contract.notes, size.note, settlement.note if settlement else ""]
    if (
        scenario.position.spread
        and not scenario.position.vol_spread
        and np.isnan(marks.half_spreads[0]).any()
    ):
        notes.append(_NO_SPREAD)
    if "extrapolated" in marks.sources[0]:
        notes.append(_EXTRAPOLATED_ENTRY)
    entry, last = past.session(book.date[0]), past.session(book.date[-1])
    return Trade(
        contract,
        status,
        settlement.source if settlement else None,
        size,
        capital,
        book,
        ledger,
        days_late=entry - past.session(period.due),
        missing_days=last - entry + 1 - len(book.date),
        notes=tuple(filter(None, notes)),
    )


def _capital(sizing: Sizing, contract: Contract, marks: Marks) -> float:
    """By the implied-vol deltas whatever the hedge, so that hedges are compared on the same capital."""
    if sizing.capital is not None:
        return sizing.capital * marks.spot[0]
    capital = hedge_capital(marks.spot[0], contract.quantities * marks.options.delta(marks.vols)[0])
    if capital < 1e-6 * marks.spot[0]:
        raise NoTrade("The options have no delta, so half the hedge is no capital. Set `sizing.capital`.")
    return capital


def _size(sizing: Sizing, contract: Contract, marks: Marks, entry_vol: float, past: Past) -> Size:
    if sizing.rule == "fixed":
        return Size()
    model = past.forecast(marks.dates[0])
    if isinstance(model, NoForecast):
        return Size(note=f"Sized at 1 for want of a forecast: {model}.")
    forecast = model.average_vol if sizing.forecast == "average" else model.final_week_vol
    vol = forecast(weeks_in(marks.entry_maturity))
    long_vol = np.sign(contract.quantities @ marks.options.vega(marks.vols)[0])
    return Size(timed_size(long_vol * (vol - entry_vol), sizing.half_below, sizing.double_above), vol)


def _spread_costs(position: Position, contract: Contract, marks: Marks) -> Floats:
    """What it would cost on each day to open or close one unit."""
    unquoted = position.vol_spread * marks.options.vega(marks.vols)
    per_leg = np.where(np.isnan(marks.half_spreads), unquoted, position.spread * marks.half_spreads)
    return per_leg @ np.abs(contract.quantities)


def _open_book(scenario: Backtest, contract: Contract, marks: Marks, entry_cost: float, past: Past) -> Book:
    hedge = hedge_deltas(scenario.hedge, marks, past)
    # Far from the money near expiry every vega underflows; the smallest float keeps the average defined.
    vegas = np.abs(contract.quantities) * marks.options.vega(marks.vols) + np.finfo(float).tiny
    weights = vegas / vegas.sum(axis=1, keepdims=True)
    return Book(
        date=np.array(marks.dates),
        session=np.array([past.session(date) for date in marks.dates]),
        spot=marks.spot,
        value=marks.prices @ contract.quantities,
        source=np.array(["+".join(sorted(set(legs))) for legs in marks.sources.tolist()]),
        implied_vol=(weights * marks.vols).sum(axis=1),
        hedge_vol=(weights * hedge.vols).sum(axis=1),
        delta=hedge.deltas @ contract.quantities,
        fell_back=hedge.fell_back,
        doubted=np.any(marks.doubted, axis=1),
        spread_cost=np.append(entry_cost, np.zeros(len(marks.dates) - 1)),
    )


def _close_book(book: Book, contract: Contract, settlement: Settlement, exit_cost: float, past: Past) -> Book:
    """A last row on the expiry date. Without a settlement price it repeats the last mark, and pays to close."""
    date = contract.settlement.date()
    closed = {"date": date, "implied_vol": np.nan, "hedge_vol": np.nan, "delta": 0.0}
    closed |= {"fell_back": False, "doubted": False}
    if settlement.source is None:
        session, spot, value = book.session[-1], book.spot[-1], book.value[-1]
        return book.extended(
            **closed, session=session, spot=spot, value=value, source="last_mark", spread_cost=exit_cost
        )
    session, spot = past.session(date), settlement.price
    value = contract.payoffs(spot) @ contract.quantities
    return book.extended(**closed, session=session, spot=spot, value=value, source="payoff", spread_cost=0.0)


def _ledger(book: Book, contract: Contract, units: float, hedge_cost: float) -> Ledger:
    cost = book.spread_cost + hedge_cost * turnover(book.spot, book.delta)
    elapsed = (book.session - book.session[0]) * DAY
    return hedged_ledger(
        elapsed, book.spot, units * book.value, units * book.delta, contract.carry, units * cost
    )
