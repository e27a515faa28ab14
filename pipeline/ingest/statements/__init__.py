"""Brokers' statements, which hold several tables or accounts in one file, rewritten as one table of positions."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, fields, replace
from itertools import chain

from pipeline.errors import InputError
from pipeline.ingest.formats.sheet import Rows, Sheet
from pipeline.ingest.statements import interactive_brokers, schwab
from pipeline.ingest.statements.listed import ListedPosition, NumberedRows, as_brokers_write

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
            return _rewritten(sheet, list(blocks), name, read)
    return replace(sheet, blocks=blocks)


def _rewritten(
    sheet: Sheet,
    blocks: list[Rows],
    layout: str,
    read: Callable[[NumberedRows, str], Iterator[ListedPosition]],
) -> Sheet:
    rows = [(int(line), block.row(index)) for block in blocks for index, line in enumerate(block.lines)]
    listed = list(read(rows, sheet.source))
    if (
        blocks[-1].unterminated
        and listed
        and listed[-1].line == rows[-1][0]
        and len(rows[-1][1]) < len(rows[-2][1])
    ):
        raise InputError(
            f"{sheet.source}, line {rows[-1][0]}: the file ends inside a position. Export it again."
        )
    listed = as_brokers_write(listed) if sheet.point_by_default else listed
    cells = [[field.name for field in fields(ListedPosition)], *map(astuple, listed)]
    given = [column for column in range(1, len(cells[0])) if any(row[column] for row in cells[1:])]
    table = [["Layout", layout], *([row[column] for column in given] for row in cells)]
    block = Rows.of(table, [1, 1, *(each.line for each in listed)])
    guessed = any(each.guessed_encoding for each in blocks)
    return replace(sheet, blocks=iter([replace(block, guessed_encoding=guessed)]))
