"""All the work on one underlying, for every book that holds it. A worker does it."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from compute.instruments.position import Position
from compute.risk.revaluation import HISTORY_STEPS
from compute.risk.var import days_needed
from pipeline.errors import OutOfDateError
from pipeline.market.history import MarketHistory
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.book import marks
from pipeline.studies.book.frames import of_records, stacked
from pipeline.studies.book.holdings import Holdings
from pipeline.studies.book.market import BookMarket
from pipeline.studies.book.overnight import BookNight, NightPnl
from pipeline.studies.book.placing import Placer, position_of, unvalued
from pipeline.studies.book.scenarios import Stressed, shocks
from pipeline.studies.book.tables import BOOK_EXPLAIN, STEPS


@dataclass(frozen=True)
class BookTask:
    """`newest` is the day of the books, which an underlying's market may lag."""

    store: Store
    settings: Settings
    currencies: Mapping[str, str]  # by book
    newest: dt.date
    backtest_days: int


@dataclass(frozen=True)
class BacktestDay:
    """What a book's holdings of the day before earned, and would have under each day before that; NaN if unknown."""

    book: str
    date: dt.date
    pnl: float
    past_days: pd.DataFrame | None = None


@dataclass
class UnderlyingRisk:
    """The frames have the columns of their tables, but for those that need the whole book."""

    underlying: str
    positions: pd.DataFrame
    explain: pd.DataFrame
    scenarios: pd.DataFrame
    position_pnl: pd.DataFrame = field(default_factory=lambda: NightPnl().frame())
    past_days: dict[str, pd.DataFrame] = field(default_factory=dict)  # by book
    held: dict[str, Position] = field(default_factory=dict)  # by book, if it has options or swaps
    backtest: list[BacktestDay] = field(default_factory=list)


def assess(task: BookTask, holdings: Holdings) -> UnderlyingRisk:
    book, history = (
        task.settings.book,
        MarketHistory(task.store, task.settings, holdings.underlying, task.newest),
    )
    try:
        market = BookMarket(history, task.settings, max(book.stress_days, book.var_days + task.backtest_days))
        if market.days:
            return _assess(task, holdings, Placer(market, book, task.currencies))
        status, detail = _why_no_market(history)
    except OutOfDateError as error:
        status, detail = "no_surface", str(error)
    positions = marks.listed(unvalued(holdings.latest(), status, detail))
    explain = _unexplained(holdings, set(positions["book"]), detail)
    return UnderlyingRisk(
        holdings.underlying, positions, explain, _unstressed(task, holdings, set(positions["book"]))
    )


def _why_no_market(history: MarketHistory) -> tuple[str, str]:
    if len(history.calibrations()):
        return (
            "no_surface",
            "Its vol grid has no spot, so strikes cannot be placed on it. Give a history of its prices.",
        )
    if history.stamps:
        return "no_surface", "None of its days could be calibrated; the table `quality` says why."
    return (
        "unknown_underlying",
        "The store has no market for it. Give its chains or vol grid, or for shares its prices.",
    )


def _assess(task: BookTask, holdings: Holdings, placer: Placer) -> UnderlyingRisk:
    market, settings = placer.market, placer.settings
    *earlier, snapshot = market.last(2)
    lines = placer.completed(holdings.latest(), snapshot)
    placed = [
        marks.past_expiry(placer.place(line, snapshot), task.newest) for line in lines if line.quantity != 0
    ]
    valued, books = [each for each in placed if each.leg], {each.book for each in placed}
    risk = UnderlyingRisk(
        holdings.underlying,
        marks.listed([each for each in placed if not each.leg]),
        _unexplained(holdings, set(), ""),
        _unstressed(task, holdings, books - {each.book for each in valued}),
    )
    if valued:
        stressed = Stressed(valued, market, snapshot)
        scenarios, ladder_loss = stressed.under_shocks(settings)
        rows = marks.marked(valued, market, snapshot, task.newest).assign(ladder_loss=ladder_loss)
        risk.positions, risk.scenarios = stacked(rows, risk.positions), stacked(scenarios, risk.scenarios)
        for book in set(rows.loc[rows["implied_vol"].notna(), "book"]):
            risk.held[book] = position_of(each for each in valued if each.book == book)
        risk.past_days = stressed.under_past_days(
            max(settings.stress_days, settings.var_days), settings.var_days
        )
    if snapshot.date < (due := market.market.latest_trading_day(task.newest)):
        risk.explain = _unexplained(holdings, books, f"There is no market on {due}.")
    elif not earlier:
        risk.explain = _unexplained(holdings, books, f"There is no market before {snapshot.date}.")
    else:
        _explain(risk, holdings, BookNight(placer, holdings, earlier[0], snapshot), books)
    risk.backtest = list(_backtest(task, holdings, placer))
    return risk


def _explain(risk: UnderlyingRisk, holdings: Holdings, night: BookNight, books: set[str]) -> None:
    since, date, pnl = night.old.date, night.new.date, night.with_trades()
    risk.position_pnl = pnl.frame()
    sums, parts = risk.position_pnl.groupby("book")[list(STEPS)].sum(), []
    for book in sorted(books | set(sums.index) | pnl.lacking.keys()):
        if not night.knows(book):
            parts.append(_unexplained(holdings, {book}, f"The book has no file of {since} or before."))
            continue
        steps = sums.loc[book].to_numpy() if book in sums.index else np.nan if book in pnl.lacking else 0.0
        detail = " ".join(sorted(pnl.lacking.get(book, ())) + sorted(pnl.assumed.get(book, ()))) or None
        known = {
            "since": since,
            "date": date,
            "pnl": steps,
            "complete": book not in pnl.lacking,
            "detail": detail,
        }
        parts.append(_unexplained(holdings, {book}, "").assign(**known))
    risk.explain = stacked(risk.explain, *parts)


def _backtest(task: BookTask, holdings: Holdings, placer: Placer) -> Iterator[BacktestDay]:
    """Each day's VaR is worked out afresh from the day before, as `_assess` would have then."""
    market, window = placer.market, placer.settings.var_days
    needed = days_needed(placer.settings.levels[-1])
    if not task.backtest_days or len(market.days) <= needed:
        return
    sessions = market.market.trading_days(market.days[0], market.days[-1]).tolist()[-task.backtest_days :]
    unknown = {(line.contract.book, date) for date in sessions for line in holdings.before(date)}
    moved = market.past_days(market.days[-1])[0].date[needed:].tolist()
    tested = {date for _, date in unknown}.intersection(moved)
    count = len(market.days) - market.days.index(min(tested)) + 1 if tested else 1
    for old, new in pairwise(market.last(count)):
        if new.date not in tested:
            continue
        night, date = BookNight(placer, holdings, old, new), new.date
        unknown -= {(each.book, date) for each in night.held}
        if valued := [each for each in night.held if each.leg and each.line.quantity]:
            pnl = night.frozen(HISTORY_STEPS)
            for book, past in Stressed(valued, market, night.old).under_past_days(window, window).items():
                yield BacktestDay(book, date, pnl.of_book(book), past)
    yield from (BacktestDay(book, date, np.nan) for book, date in sorted(unknown))


def _unexplained(holdings: Holdings, books: set[str], detail: str) -> pd.DataFrame:
    rows = [
        {"book": book, "underlying": holdings.underlying, "step": step, "order": order}
        | {"pnl": np.nan, "complete": False, "detail": detail}
        for book in sorted(books)
        for order, step in enumerate(STEPS, 1)
    ]
    return of_records(BOOK_EXPLAIN, rows)


def _unstressed(task: BookTask, holdings: Holdings, books: set[str]) -> pd.DataFrame:
    table = shocks(task.settings.book, holdings.underlying).assign(regime=None, pnl=np.nan, floored=0)
    return table.merge(pd.DataFrame({"book": sorted(books)}, dtype=object), how="cross")
