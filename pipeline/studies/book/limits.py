"""The limits in the settings against each book. A breach is news, and fails no run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline.report import words
from pipeline.report.summaries import rows_of
from pipeline.settings.book import Book
from pipeline.store.runs import Run
from pipeline.studies.book.tables import BOOK_LIMITS

BREACHED, WITHIN, INCOMPLETE, UNCHECKED = "breached", "within", "incomplete", "unchecked"

_LOSSES = ("stress_loss", "var", "expected_shortfall")  # which are within any limit when they are gains
_NAMES = {"var": "VaR"}


def limit_rows(totals: pd.DataFrame, var: pd.DataFrame, settings: Book) -> Iterator[dict[str, Any]]:
    """A book that has limits of its own and no positions may be misspelt, so they are listed as unchecked."""
    figures = totals.set_index("book").to_dict("index")
    for book in sorted(figures.keys() | settings.limits_of.keys()):
        own = settings.limits_of[book].model_dump(exclude_none=True) if book in settings.limits_of else {}
        general = settings.limits.model_dump(exclude_none=True) if book in figures else {}
        known = figures.get(book, {})
        highest = var[(var["book"] == book) & (var["level"] == settings.levels[-1])]
        for measure, limit in (general | own).items():
            value, whole = known.get(measure, np.nan), known.get("complete")
            if known.get("positions") == 0:
                value = 0.0
            elif measure in ("var", "expected_shortfall"):
                value, whole = highest[measure].max(), (highest["complete"] & highest["supported"]).all()
            usage = (max(value, 0.0) if measure in _LOSSES else abs(value)) / limit
            status = (
                UNCHECKED if np.isnan(usage) else BREACHED if usage > 1 else WITHIN if whole else INCOMPLETE
            )
            yield {
                "book": book,
                "measure": measure,
                "limit": limit,
                "value": value,
                "usage": usage,
                "status": status,
            }


def measure_name(measure: str) -> str:
    return _NAMES.get(measure, words.spaced(measure))


def notices(run: Run) -> Iterator[str]:
    """Each breach, the worst first, and each limit that could not be checked."""
    for row in sorted(rows_of(run, BOOK_LIMITS.name), key=lambda row: -(row["usage"] or 0.0)):
        subject = f'the book "{row["book"]}"'
        limit = f"{measure_name(row['measure'])} limit of {row['limit']:,.10g}"
        if row["status"] == BREACHED:
            yield f"Limit breach: {subject} is at {row['value']:,.2f} against its {limit} ({row['usage']:.0%})."
        elif row["status"] == UNCHECKED:
            yield f"Limit not checked: {subject} has no figure for its {limit}."
