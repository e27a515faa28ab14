"""One book's rows of a run's tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline.report import words
from pipeline.report.sources import Tables, where
from pipeline.studies.book.limits import BREACHED

LEAST_TESTED = 20  # days of a backtest that is worth a chart or a word
STEP_NAMES = {"atm_vol": "ATM vol", "smile": "rest of smile"}


@dataclass(frozen=True)
class ReportedBook:
    tables: Tables
    totals: pd.Series

    @property
    def name(self) -> str:
        return self.totals["book"]

    @property
    def currency(self) -> str:
        return self.totals["book_currency"]

    @property
    def level(self) -> float:
        """The highest of the VaR."""
        return self.tables.manifest.settings["book"]["levels"][-1]

    @property
    def var_name(self) -> str:
        return f"{100 * self.level:g}% VaR"

    def rows(self, table: str, **equal: object) -> pd.DataFrame:
        return where(self.tables[table], book=self.name, **equal)

    @property
    def steps(self) -> pd.Series:
        """The day's P&L by step, in order; empty if it is not known."""
        rows = self.rows("book_explain").dropna(subset="pnl").sort_values("order")
        return rows.groupby("step", sort=False)["pnl"].sum()

    @property
    def scenarios(self) -> pd.Series:
        """The book's P&L in each, the worst first."""
        return self.rows("book_scenarios").groupby("scenario")["pnl"].sum(min_count=1).dropna().sort_values()


def books(tables: Tables) -> list[ReportedBook]:
    """Those that breach a limit first, then by their stress loss."""
    totals = tables["book_totals"]
    breaching = totals["book"].isin(where(tables["book_limits"], status=BREACHED)["book"])
    ranked = totals.assign(breaching=breaching).sort_values(["breaching", "stress_loss"], ascending=False)
    return [ReportedBook(tables, row) for _, row in ranked.iterrows()]


def step_name(step: str) -> str:
    return STEP_NAMES.get(step, words.spaced(step))


def money(value: Any, signed: bool = False) -> str:
    """Whole units, unless that would leave fewer than three figures."""
    return words.fixed(value, 2 if 0.005 <= abs(value) < 100 else 0, signed)


def short(value: Any, signed: bool = False) -> str:
    """Three figures, as in 1.24M."""
    if pd.isna(value):
        return words.MISSING
    size, suffix = next(
        (each for each in ((1e9, "bn"), (1e6, "M"), (1e3, "k")) if abs(value) >= 0.9995 * each[0]), (1, "")
    )
    return words.fixed(
        value / size, min(words.decimals_for(value / size), 2) * (abs(value) >= 0.005), signed, suffix
    )
