"""Brokers' statements, which hold several tables or accounts in one file, rewritten as one table of positions."""

from dataclasses import astuple, fields, replace
from itertools import chain

from pipeline.ingest.formats.sheet import Rows, Sheet
from pipeline.ingest.statements import interactive_brokers, schwab
from pipeline.ingest.statements.listed import ListedPosition

# By the name of the layout: whether the first rows are of it, and its positions from all the rows.
_STATEMENTS = {
    "interactive_brokers_activity": (interactive_brokers.is_activity, interactive_brokers.activity),
    "interactive_brokers_flex": (interactive_brokers.is_flex, interactive_brokers.flex),
    "schwab_positions": (schwab.is_positions, schwab.positions),
}
_ROWS_JUDGED = 5


def as_one_table(sheet: Sheet) -> Sheet:
    """Any other sheet is kept as it is. Each position keeps the number of its line."""
    first = next(sheet.blocks, Rows.of([], []))
    blocks = chain([first], sheet.blocks)
    top = [first.row(index) for index in range(min(len(first), _ROWS_JUDGED))]
    for name, (recognise, read) in _STATEMENTS.items():
        if top and recognise(top):
            rows = [
                (int(line), block.row(index)) for block in blocks for index, line in enumerate(block.lines)
            ]
            listed = list(read(rows, sheet.source))
            cells = [[field.name for field in fields(ListedPosition)], *map(astuple, listed)]
            given = [column for column in range(1, len(cells[0])) if any(row[column] for row in cells[1:])]
            table = [["Layout", name], *([row[column] for column in given] for row in cells)]
            lines = [1, 1, *(each.line for each in listed)]
            return replace(sheet, blocks=iter([Rows.of(table, lines)]), point_by_default=True)
    return replace(sheet, blocks=blocks)
