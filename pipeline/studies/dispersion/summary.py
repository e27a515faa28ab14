"""Correlation and its verdict, for the terminal."""

from collections.abc import Iterator

from compute.time import tenor_years
from pipeline.report.blocks import Block, cell
from pipeline.report.summaries import Row, rows_of
from pipeline.store.runs import Run
from pipeline.studies.dispersion.findings import STAGE
from pipeline.studies.dispersion.tables import BREAK_EVEN_CORRELATION, CORRELATION

_TODAY = {
    "index_vol": ("Index vol", ".2%"),
    "member_vol": ("Members' vol", ".2%"),
    "implied_correlation": ("Implied", ".3f"),
    "realised_correlation": ("Realised", ".3f"),
    "members": ("Members", ""),
    "covered_share": ("Of the index", ".1%"),
}


def blocks(run: Run) -> Iterator[Block]:
    days = _newest(rows_of(run, CORRELATION.name))
    rows = [[*_place(row), *(cell(row[name], form) for name, (_, form) in _TODAY.items())] for row in days]
    notes = [f"Mind: {each['detail']}" for each in rows_of(run, "quality", stage=STAGE)]
    if rows or notes:
        yield Block(
            "Correlation", ("Index", "Tenor", "Date", *(label for label, _ in _TODAY.values())), rows, notes
        )
    if windows := _newest(rows_of(run, BREAK_EVEN_CORRELATION.name)):
        header = "Index", "Tenor", "To", "Days", "Implied", "Break-even", "Interval", "Verdict", "After costs"
        yield Block(
            "Break-even correlation, from theta-weighted dispersion", header, list(map(_window, windows))
        )


def _newest(rows: list[Row]) -> list[Row]:
    newest = {(row["underlying"], row["tenor"], row.get("window")): row for row in rows}
    return sorted(
        newest.values(), key=lambda row: (row["underlying"], tenor_years(row["tenor"]), row.get("days", 0))
    )


def _place(row: Row) -> list[str]:
    return [row["underlying"], row["tenor"], str(row["date"])]


def _window(row: Row) -> list[str]:
    level, low, high = (cell(row[f"break_even_correlation{end}"], ".3f") for end in ("", "_low", "_high"))
    return [
        *_place(row),
        f"{'last' if row['window'] else 'all'} {row['days']}",
        cell(row["implied_correlation"], ".3f"),
        level,
        f"{low} to {high}" if row["verdict"] else "-",
        cell(row["verdict"], ""),
        cell(row["net_verdict"], ""),
    ]
