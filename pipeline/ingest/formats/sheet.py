"""What every format is read into: blocks of rows of text cells."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_CELL_CHARACTERS = 400  # no longer text is a value, and patterns would be slow to find that out
_PADDING = " \t\r\n\x1a\u00a0\u2007\u200b\u200e\u200f\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Rows:
    """Row i is `cells[starts[i] : starts[i] + widths[i]]`; its last cell with text is number `filled[i]`."""

    cells: pa.Array
    starts: NDArray[np.int64]
    widths: NDArray[np.int64]
    filled: NDArray[np.int64]
    lines: NDArray[np.int64]
    guessed_encoding: bool = False
    unterminated: bool = False  # the text ends here, without a line end

    @classmethod
    def of(cls, rows: pa.ListArray | Sequence[Sequence[str]], lines: Sequence[int] | NDArray) -> Rows:
        """The rows that hold anything, with their cells trimmed."""
        lists = rows if isinstance(rows, pa.Array) else pa.array(rows, pa.list_(pa.string()))
        cells = pc.utf8_trim(lists.flatten(), _PADDING)
        if (pc.max(pc.binary_length(cells)).as_py() or 0) > _CELL_CHARACTERS:
            cells = pc.utf8_slice_codeunits(cells, 0, _CELL_CHARACTERS)
        offsets = lists.offsets.to_numpy().astype(np.int64)
        with_text = np.concatenate([[-1], np.flatnonzero(pc.binary_length(cells).to_numpy())])
        filled = with_text[np.searchsorted(with_text, offsets[1:]) - 1] - offsets[:-1] + 1
        return cls(cells, offsets[:-1], np.diff(offsets), filled, np.asarray(lines, np.int64))[filled > 0]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | NDArray) -> Rows:
        return replace(
            self,
            starts=self.starts[which],
            widths=self.widths[which],
            filled=self.filled[which],
            lines=self.lines[which],
        )

    def row(self, index: int) -> list[str]:
        return self.cells.slice(self.starts[index], self.filled[index]).to_pylist()

    def column(self, index: int) -> list[str]:
        return self.cells.take(self.starts[self.widths > index] + index).to_pylist()

    def joined(self) -> pa.Array:
        """Each row as one text."""
        ends = np.concatenate([[0], np.cumsum(self.filled)])
        cells = self.cells.take(np.repeat(self.starts - ends[:-1], self.filled) + np.arange(ends[-1]))
        return pc.binary_join(pa.ListArray.from_arrays(pa.array(ends, pa.int32()), cells), " | ")


@dataclass(frozen=True)
class Sheet:
    """One table: a text file, a member of an archive or a sheet of a workbook."""

    source: str
    blocks: Iterator[Rows]
    point_by_default: bool = True  # not where semicolons or tabs leave the comma free to be a decimal mark
    optional: bool = False  # one of a workbook's sheets, which may well hold notes


@dataclass(frozen=True)
class SkippedFile:
    name: str
    reason: str


def cell_text(value: object) -> str:
    """A typed value as text that can be read in only one way."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text.removesuffix(".0")
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return str(value).encode(errors="replace").decode()
