"""Rows that do not fit their header, and files that stop in the middle of one."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.columns import plain
from pipeline.ingest.formats.sheet import Rows
from pipeline.ingest.formats.text import CUT_SHORT
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.usual_names import KNOWN_NAMES

_ROWS_COMPARED = 20


@dataclass(frozen=True)
class Shape:
    """A row with a cell too many or too few has its values under the wrong headers."""

    labelled: int
    header_width: int
    usual_width: int
    ends_blank: bool  # so that a row can be shifted right and still end within the header
    drops_blank_ends: bool

    @classmethod
    def of(cls, labelled: int, header_width: int, body: Rows) -> "Shape":
        short = (body.widths < labelled) & (body.filled > 1)
        ends_blank = bool(((body.widths >= labelled) & (body.filled < labelled) & (body.filled > 1)).any())
        usual = max(header_width, int(np.median(body.widths)))
        return cls(
            labelled,
            header_width,
            usual,
            ends_blank,
            short.sum() > max(1, len(body) / 100) and not ends_blank,
        )

    def misfits(self, rows: Rows) -> NDArray[np.bool_]:
        spills = (rows.filled > self.labelled) & (rows.widths > self.header_width)
        shifted = self.ends_blank & (rows.widths > self.usual_width) & (rows.filled > 1)
        return spills | shifted | ((rows.widths < self.labelled) & (not self.drops_blank_ends))

    def check_ending(self, rows: Rows, reading: SheetReading) -> None:
        """A last line with no line end is a cut if it starts as data does, not as a footnote, and stops early."""
        if not rows.unterminated or not len(rows):
            return
        last, earlier = rows[-1:], rows[-1 - _ROWS_COMPARED : -1]
        short = last.widths[0] < self.labelled and not self.drops_blank_ends
        if (short or _lacks_digits(last, earlier, reading)) and _starts_as_data(last.row(0), earlier):
            raise reading.error(CUT_SHORT, int(last.lines[0]))


def _starts_as_data(cells: list[str], earlier: Rows) -> bool:
    """Whether its first cells are spelled as those of an earlier row. A lone word must match to the letter."""
    rows, start = [earlier.row(index) for index in range(len(earlier))], _spelling(cells)
    if start == "a":
        return not rows or any(row[0].startswith(cells[0]) for row in rows)
    return not rows or any(_spelling(row).startswith(start) for row in rows)


def _spelling(cells: list[str]) -> str:
    """`a|0-0-0` for SPX and a date. A word longer than most tickers counts double."""
    return re.sub(r"[^\W\d]{1,4}", "a", re.sub(r"\d+", "0", "|".join(cells[:2])))


def _lacks_digits(last: Rows, earlier: Rows, reading: SheetReading) -> bool:
    """Whether the final cell has fewer decimals than all above it have, or is a level a digit short."""
    column = int(last.widths[0]) - 1
    roles = {role for part in reading.layout.parts for role, place in part.items() if place == column}
    above = [re.fullmatch(r"(\d+)([.,]\d+|)", cell) for cell in earlier.column(column)]
    numbers = [number for number in above if number]
    (cell,) = last.column(column)
    missing_as_others_are = len(numbers) < len(above) and not cell[:1].isdigit()
    if not roles or len(numbers) < _ROWS_COMPARED // 2 or missing_as_others_are:
        return False
    decimals = {len(number[2]) for number in numbers}
    fewer_decimals = len(decimals) == 1 and len(cell.lstrip("0123456789")) < min(decimals)
    return fewer_decimals or (
        bool(roles & {"close", "spot"}) and all(len(cell) < len(number[1]) for number in numbers)
    )


def repeated_headers(rows: Rows, reading: SheetReading) -> NDArray[np.bool_]:
    """Which of these unreadable rows repeat the header. One that starts a different table is an error."""
    found = np.zeros(len(rows), bool)
    own = reading.header.names
    for index in np.flatnonzero(rows.filled > 1)[:1000]:
        names = [plain(cell) for cell in rows.row(index)]
        found[index] = names == own
        other_columns = not found[index] and len(KNOWN_NAMES.intersection(names)) > max(2, len(names) / 2)
        if other_columns or (found[index] and "date" not in reading.layout.parts[0]):
            raise reading.error(
                "a second table starts here, which may have other columns or another date. "
                "Give each table its own file.",
                int(rows.lines[index]),
            )
    return found
