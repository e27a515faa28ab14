"""From what the workers found for each underlying to the tables of whole books."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import pandas as pd
import pyarrow as pa

from pipeline.studies.book import tables
from pipeline.studies.book.carry import carry
from pipeline.studies.book.frames import of_records, stacked
from pipeline.studies.book.limits import limit_rows
from pipeline.studies.book.overnight import NightPnl
from pipeline.studies.book.placing import OK
from pipeline.studies.book.totals import totals, vega_buckets
from pipeline.studies.book.underlying import BookTask, UnderlyingRisk
from pipeline.studies.book.value_at_risk import (
    SharedDays,
    backtest_rows,
    largest_var,
    var_rows,
    worst_day_rows,
)
from pipeline.tables.schema import Table

_PAIR = ["book", "underlying"]


class BookSums:
    """`file_days` has the day of each book's latest file."""

    def __init__(
        self,
        task: BookTask,
        risks: Sequence[UnderlyingRisk],
        break_evens: Callable[[str], pa.Table],
        file_days: Mapping[str, dt.date],
    ) -> None:
        self._task, self._settings, self._risks, self._file_days = task, task.settings.book, risks, file_days
        positions = stacked(of_records(tables.BOOK_POSITIONS), *(each.positions for each in risks))
        self._carry, own_carry = carry(task.store, task.settings, positions, break_evens)
        self._positions = self._with_currency(positions.assign(carry=own_carry))
        self._held = {book: sorted(set(names)) for book, names in positions.groupby("book")["underlying"]}
        self._past = {
            book: {each.underlying: each.past_days[book] for each in risks if book in each.past_days}
            for book in file_days
        }
        self._shared = {book: SharedDays.of(frames, self._settings) for book, frames in self._past.items()}

    def frames(self) -> dict[Table, pd.DataFrame]:
        backtest = of_records(tables.BOOK_BACKTEST, backtest_rows(self._risks, self._settings))
        books, var = self._books, self._var(backtest)
        past_days = (
            each.recent.reset_index(names="date").assign(book=book) for book, each in self._shared.items()
        )
        return {
            tables.BOOK_POSITIONS: self._positions,
            tables.BOOK_UNDERLYINGS: self.underlyings,
            tables.BOOK_TOTALS: books,
            tables.BOOK_EXPLAIN: self._explain,
            tables.BOOK_POSITION_PNL: self._position_pnl(),
            tables.BOOK_VEGA: vega_buckets(self._positions),
            tables.BOOK_CARRY: self._carry,
            tables.BOOK_SCENARIOS: self._scenarios,
            tables.BOOK_PAST_DAYS: stacked(of_records(tables.BOOK_PAST_DAYS), *past_days),
            tables.BOOK_VAR: var,
            tables.BOOK_BACKTEST: backtest,
            tables.BOOK_LIMITS: of_records(tables.BOOK_LIMITS, limit_rows(books, var, self._settings)),
        }

    @cached_property
    def underlyings(self) -> pd.DataFrame:
        rows = self._totals(stacked(self._positions[_PAIR], self._explain[_PAIR]).drop_duplicates())
        own = (self._past[book].get(name) for book, name in rows[_PAIR].to_numpy())
        return rows.assign(
            var=[None if each is None else largest_var(each.dropna(), self._settings) for each in own]
        )

    @cached_property
    def _books(self) -> pd.DataFrame:
        return self._totals(pd.DataFrame({"book": list(self._file_days)})).assign(
            holdings_date=list(self._file_days.values()),
            var=[largest_var(self._shared[book].recent, self._settings) for book in self._file_days],
        )

    @cached_property
    def _explain(self) -> pd.DataFrame:
        rows = stacked(of_records(tables.BOOK_EXPLAIN), *(each.explain for each in self._risks))
        return self._complete_if(rows, rows["complete"])

    @cached_property
    def _scenarios(self) -> pd.DataFrame:
        worst = (
            worst_day_rows(book, self._shared[book], held, self._settings)
            for book, held in self._held.items()
        )
        rows = stacked(
            of_records(tables.BOOK_SCENARIOS, (row for each in worst for row in each)),
            *(each.scenarios.assign(underlying=each.underlying) for each in self._risks),
        )
        return self._complete_if(rows, rows["pnl"].notna())

    def _var(self, backtest: pd.DataFrame) -> pd.DataFrame:
        complete = self._books.set_index("book")["complete"]
        rows = (
            var_rows(book, self._shared[book], complete[book], backtest, self._settings)
            for book in self._held
        )
        return of_records(tables.BOOK_VAR, (row for each in rows for row in each))

    def _position_pnl(self) -> pd.DataFrame:
        rows = stacked(NightPnl().frame(), *(each.position_pnl for each in self._risks))
        rows = rows.groupby(list(tables.CONTRACT), dropna=False, sort=False).sum().reset_index()
        return rows.assign(pnl=rows[list(tables.STEPS)].sum(axis=1))

    def _totals(self, keys: pd.DataFrame) -> pd.DataFrame:
        return self._with_currency(totals(keys, self._positions, self._explain, self._scenarios))

    def _with_currency(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(book_currency=rows["book"].map(self._task.currencies))

    def _complete_if(self, rows: pd.DataFrame, whole: pd.Series) -> pd.DataFrame:
        """And if every position of the row's book and underlying is ok."""
        doubted = set(map(tuple, self._positions.loc[self._positions["status"] != OK, _PAIR].to_numpy()))
        pairs = zip(map(tuple, rows[_PAIR].to_numpy()), whole, strict=True)
        return rows.assign(complete=[bool(own) and pair not in doubted for pair, own in pairs])
