"""Rows that do not fit their header, and files that stop in the middle of one."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.ingest.columns import KNOWN_NAMES, plain
from pipeline.ingest.formats.sheet import Rows
from pipeline.ingest.reading import Reading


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

    def check_ending(self, rows: Rows, reading: Reading) -> None:
        """A short last line with no line end is a cut, if it starts as data does and not as a footnote."""
        if (
            not rows.unterminated
            or not len(rows)
            or rows.widths[-1] >= self.labelled
            or self.drops_blank_ends
        ):
            return
        starts = [
            re.sub(r"\d+", "0", rows.row(index)[0]) for index in range(max(0, len(rows) - 2), len(rows))
        ]
        if starts[0].startswith(starts[-1]):
            raise reading.error(
                "the file ends in the middle of this row, so it was cut short. Download or copy it again.",
                int(rows.lines[-1]),
            )


def repeated_headers(rows: Rows, reading: Reading) -> NDArray[np.bool_]:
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
