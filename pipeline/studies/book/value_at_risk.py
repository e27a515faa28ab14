"""A book's underlyings on the same past days: its VaR, its worst days, and the VaR's backtest."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from compute.risk.var import Exceptions, days_needed, expected_shortfall, value_at_risk
from pipeline.settings.book import Book
from pipeline.studies.book.scenarios import PAST_DAY, past_day_name
from pipeline.studies.book.tables import METHODS
from pipeline.studies.book.underlying import BacktestDay, UnderlyingRisk

Record = dict[str, Any]


@dataclass(frozen=True)
class SharedDays:
    """`parts` has the underlyings' P&L on the days that they all have, and `left_out` names those with too few."""

    parts: Mapping[str, pd.DataFrame]
    left_out: Sequence[str]

    @classmethod
    def of(cls, frames: Mapping[str, pd.DataFrame], settings: Book) -> "SharedDays":
        """One short history must not take the days of all the others."""
        longest = max(map(len, frames.values()), default=0)
        least = max(min(days_needed(settings.levels[-1]), longest // 2), 1)
        kept = {name: frame for name, frame in frames.items() if len(frame) >= least}
        days = reduce(pd.Index.intersection, (frame.index for frame in kept.values())) if kept else []
        return cls(
            {name: frame.loc[days] for name, frame in kept.items()}, sorted(frames.keys() - kept.keys())
        )

    @property
    def total(self) -> pd.DataFrame:
        frames = [frame[list(METHODS)] for frame in self.parts.values()]
        return (
            sum(frames[1:], frames[0]).sort_index() if frames else pd.DataFrame(columns=METHODS, dtype=float)
        )

    @property
    def recent(self) -> pd.DataFrame:
        """The days behind the VaR, which alone were filtered."""
        return self.total.dropna()


def var_rows(
    book: str, shared: SharedDays, complete: bool, backtest: pd.DataFrame, settings: Book
) -> Iterator[Record]:
    recent = shared.recent
    for method, level in product(METHODS, settings.levels):
        pnl, needed = recent[method].to_numpy(), days_needed(level)
        reasons = {
            f"{100 * level:g}% is not supported: it needs {needed} past days, and there are {len(pnl)}.": len(
                pnl
            )
            < needed,
            f"It leaves out {', '.join(shared.left_out)}, for want of history.": bool(shared.left_out),
            "The book has positions whose status is not ok.": not complete,
        }
        tested = backtest[
            (backtest["book"] == book) & (backtest["method"] == method) & (backtest["level"] == level)
        ]
        record = Exceptions(int(tested["exception"].sum()), len(tested), level) if len(tested) else None
        yield {
            "book": book,
            "method": method,
            "level": level,
            "days": len(pnl),
            "var": value_at_risk(pnl, level) if len(pnl) else np.nan,
            "expected_shortfall": expected_shortfall(pnl, level) if len(pnl) else np.nan,
            "supported": len(pnl) >= needed,
            "complete": complete and not shared.left_out,
            "detail": " ".join(reason for reason, holds in reasons.items() if holds) or None,
            "backtest_days": len(tested),
            "exceptions": record and record.count,
            "kupiec": record and record.kupiec,
            "p_value": record and record.p_value,
            "zone": record and record.zone,
        }


def largest_var(recent: pd.DataFrame, settings: Book) -> float:
    """Of the two methods, at the highest level."""
    level = settings.levels[-1]
    return (
        max(value_at_risk(recent[method].to_numpy(), level) for method in METHODS) if len(recent) else np.nan
    )


def worst_day_rows(book: str, shared: SharedDays, held: Iterable[str], settings: Book) -> Iterator[Record]:
    """An underlying that is `held` but has no P&L on those days gets rows of null."""
    worst: list[dt.date] = (
        shared.total["historical"].tail(settings.stress_days).nsmallest(settings.worst_days).index
    )
    for day, name in product(worst, held):
        move = shared.parts[name].loc[day] if name in shared.parts else {}
        yield {
            "book": book,
            "underlying": name,
            "scenario": past_day_name(day),
            "kind": PAST_DAY,
            "spot_shock": move.get("spot_shock", np.nan),
            "pnl": move.get("historical", np.nan),
        }


def backtest_rows(risks: Iterable[UnderlyingRisk], settings: Book) -> Iterator[Record]:
    """A day counts if every underlying with enough history has its P&L, and the shared days support the level."""
    by_day: dict[tuple[str, dt.date], dict[str, BacktestDay]] = {}
    for risk in risks:
        for each in risk.backtest:
            by_day.setdefault((each.book, each.date), {})[risk.underlying] = each
    for (book, date), parts in by_day.items():
        frames = {name: each.past_days for name, each in parts.items() if each.past_days is not None}
        if len(frames) < len(parts):
            continue
        recent, pnl = SharedDays.of(frames, settings).recent, sum(each.pnl for each in parts.values())
        for method, level in product(METHODS, settings.levels):
            if len(recent) >= days_needed(level):
                var = value_at_risk(recent[method].to_numpy(), level)
                yield {"book": book, "method": method, "level": level, "date": date} | {
                    "var": var,
                    "pnl": pnl,
                    "exception": -pnl > var,
                }
