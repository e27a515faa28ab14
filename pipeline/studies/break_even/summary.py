"""Implied against break-even, and the daily P&L, for the terminal."""

import datetime as dt
from collections.abc import Iterator

from pipeline.report.blocks import Block, cell
from pipeline.report.summaries import FORMS, PAIRS, Row, pair, rows_of
from pipeline.store.runs import Run

# Findings that can turn a verdict, and how long they are shown beside it.
_CAVEATS, _RECENT = ("out_of_step", "extreme_move"), dt.timedelta(days=92)


def blocks(run: Run, underlying: str) -> Iterator[Block]:
    tenor = run.manifest.settings["smiles"]["tenors"][0]
    findings = rows_of(run, "quality", underlying=underlying)
    yield _break_evens(rows_of(run, "break_even", underlying=underlying), findings)
    yield _daily_pnl(
        tenor, rows_of(run, "daily_pnl_stats", underlying=underlying, tenor=tenor, delta_rule="implied")
    )


def _break_evens(history: list[Row], findings: list[Row]) -> Block:
    newest = {(row["tenor"], row["window"]): row for row in history}
    rows = [
        (
            row["tenor"],
            f"{'last' if row['window'] else 'all'} {row['days']}",
            str(row["date"]),
            *(f"{pair(row, measure)} {row[f'{measure}_verdict'] or ''}".rstrip() for measure in FORMS),
        )
        for row in sorted(newest.values(), key=lambda row: (row["tenor"], row["days"]))
        if row["break_even_vol"] is not None
    ]
    if not rows:
        return Block(
            "Historical break-evens", notes=["None yet: they need smiles on two trading days in a row."]
        )
    since = history[-1]["date"] - _RECENT
    notes = [
        f"Mind: {each['detail']}" for each in findings if each["code"] in _CAVEATS and each["date"] > since
    ]
    return Block("Historical break-evens", ("Tenor", "Days", "To", *PAIRS), rows, notes)


def _daily_pnl(tenor: str, statistics: list[Row]) -> Block:
    figures = ("mean", "std", "min", "max")
    rows = [
        (row["structure"], str(row["days"]), *(cell(row[name], ".2e") for name in figures))
        for row in statistics
    ]
    title = f"Daily P&L per unit of cash gamma, long {tenor}, hedged at the implied delta" if rows else ""
    return Block(title, ("Structure", "Days", "Mean", "Std", "Worst", "Best"), rows)
