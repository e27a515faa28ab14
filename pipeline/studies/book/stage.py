"""Stage: every book's value, P&L and risk. Workers take an underlying each, and the books are summed here."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline.conventions.markets import market_for
from pipeline.market.holdings import days_in
from pipeline.market.names import names_in
from pipeline.runtime.context import Context
from pipeline.runtime.gathered import Gathered
from pipeline.settings import Settings
from pipeline.store.store import Store
from pipeline.studies.book import holdings
from pipeline.studies.book.frames import as_rows, of_records
from pipeline.studies.book.holdings import Holdings
from pipeline.studies.book.simulated import Exposed, simulate
from pipeline.studies.book.summing import BookSums
from pipeline.studies.book.tables import BOOK_SIMULATION, BOOK_VOL_BAND
from pipeline.studies.book.underlying import BookTask, UnderlyingRisk, assess
from pipeline.studies.book.vol_band import quote
from pipeline.studies.break_even.tables import BREAK_EVEN
from pipeline.tables.inputs import INDEX
from pipeline.tables.schema import Results
from pipeline.tables.surfaces import CALIBRATIONS

# Each day of a backtest costs what the VaR does. Left to itself it takes no more than this many position-days,
# in which an underlying counts as at least so many positions, and is not worth making on fewer days than this.
_BACKTEST_DAYS, _POSITION_DAYS, _LEAST_POSITIONS, _LEAST_DAYS = 250, 25_000, 100, 20


def book(context: Context, dates: Mapping[str, dt.date], gathered: Gathered) -> Results:
    return assess_books(context, context.store, partial(gathered.of, BREAK_EVEN), dates)


def assess_books(
    context: Context,
    positions: Store,
    break_evens: Callable[[str], pa.Table],
    dates: Mapping[str, dt.date],
    date: dt.date | None = None,
) -> Results:
    """The books of `positions` in the context's markets: on `date`, or the newest of `dates` of what they hold."""
    store, settings, files = context.store, context.settings, holdings.file_days(positions)
    days = {
        name: days_in(store, name, CALIBRATIONS) or days_in(store, name, INDEX) for name in names_in(store)
    }
    latest = [
        each for each in holdings.load(positions, store, files, dt.date.max) if days.get(each.underlying)
    ]
    held = [each.underlying for each in latest]
    # Prices alone may run ahead of the options, and do not make those stale.
    ends = (
        [dates[name] for name in held if name in dates]
        or [*dates.values()]
        or [days[name][-1] for name in held]
    )
    newest, backtest_days = date or max(ends, default=dt.date.min), _backtest_days(latest, settings)

    needed = ([day for day in own if day <= newest][-backtest_days - 2 :] for own in days.values())
    every = holdings.load(
        positions, store, files, min((own[0] for own in needed if own), default=dt.date.max)
    )
    task = BookTask(store, settings, _currencies(files, latest, settings), newest, backtest_days)
    risks = list(context.fanout.map("book", partial(assess, task), every))

    sums = BookSums(task, risks, break_evens, {name: own[-1] for name, own in files.items()})
    frames, ranked = sums.frames(), _by_stress_loss(risks, sums.underlyings)
    complete = sums.underlyings.set_index(["book", "underlying"])["complete"].to_dict()
    for table, study in ((BOOK_SIMULATION, _simulated), (BOOK_VOL_BAND, _in_vol_bands)):
        rows = (
            row | {"complete": complete[row["book"], row["underlying"]]} for row in study(context, ranked)
        )
        frames[table] = of_records(table, rows)
    return {table: as_rows(table, frame) for table, frame in frames.items()}


def _backtest_days(latest: Sequence[Holdings], settings: Settings) -> int:
    if settings.book.backtest_days is not None:
        return settings.book.backtest_days
    size = sum(max(len(each.latest()), _LEAST_POSITIONS) for each in latest)
    days = min(_BACKTEST_DAYS, _POSITION_DAYS // max(size, 1))
    return days if days >= _LEAST_DAYS else 0


def _currencies(books: Iterable[str], latest: Sequence[Holdings], settings: Settings) -> dict[str, str]:
    counts: dict[str, Counter[str]] = {name: Counter() for name in books}
    for each in latest:
        currency = market_for(each.underlying, settings).currency
        for line in each.latest():
            counts[line.contract.book][currency] += 1
    return {
        name: settings.book.currency or max(sorted(own), key=own.__getitem__, default="USD")
        for name, own in counts.items()
    }


def _by_stress_loss(risks: Sequence[UnderlyingRisk], underlyings: pd.DataFrame) -> list[Exposed]:
    """The holdings that have options or swaps, the riskiest first."""
    exposed = {
        (name, each.underlying): Exposed(name, each.underlying, each.positions["date"].iloc[0], position)
        for each in risks
        for name, position in each.held.items()
    }
    ranked = underlyings.sort_values("stress_loss", ascending=False, kind="stable")
    return [
        exposed[pair] for pair in zip(ranked["book"], ranked["underlying"], strict=True) if pair in exposed
    ]


def _simulated(context: Context, ranked: Sequence[Exposed]) -> list[dict[str, Any]]:
    settings, wanted = context.settings, context.settings.book.simulation
    chosen = ranked[: wanted.underlyings * bool(wanted.rules)]
    if not (tasks := list(product(chosen, dict.fromkeys(settings.simulation.worlds)))):
        return []
    found = context.fanout.map("book simulate", partial(simulate, context.store, settings), tasks)
    return [row for each in found for row in each]


def _in_vol_bands(context: Context, ranked: Sequence[Exposed]) -> list[dict[str, Any]]:
    wanted = context.settings.book.vol_band
    chosen = [each for each in ranked if each.underlying in wanted.of]
    chosen += [each for each in ranked if each.underlying not in wanted.of][: wanted.underlyings]
    if not chosen:
        return []
    return list(context.fanout.map("book vol band", partial(quote, context.store, context.settings), chosen))
