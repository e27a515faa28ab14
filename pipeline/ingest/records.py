"""A block of rows as records, one for each quote, vol, price or rate, and what is known to be wrong with them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.ingest.cells.numbers import parse_numbers
from pipeline.ingest.formats.sheet import Rows
from pipeline.ingest.layouts.layout import Part
from pipeline.ingest.reasons import Reason

REASONS = list(Reason)
USABLE = -1


class Records:
    """Record i is part `i % len(parts)` of row `i // len(parts)`. The first reason given for one stands."""

    def __init__(self, rows: Rows, parts: tuple[Part, ...]) -> None:
        self.rows = rows
        self.row = np.repeat(np.arange(len(rows)), len(parts))
        self.reasons = np.full(len(self.row), USABLE, np.int8)
        self.marks: Mapping[str, str] = {}
        self._texts = _stacked(rows, parts)

    def __len__(self) -> int:
        return len(self.row)

    def __contains__(self, role: str) -> bool:
        return role in self._texts

    @property
    def usable(self) -> NDArray[np.bool_]:
        return self.reasons == USABLE

    @property
    def lines(self) -> NDArray[np.int64]:
        return self.rows.lines[self.row]

    def set_aside(self, which: NDArray[np.bool_], reason: Reason) -> None:
        self.reasons[which & self.usable] = REASONS.index(reason)

    def text(self, role: str) -> pa.Array:
        return self._texts[role] if role in self else pa.repeat("", len(self))

    def supply(self, role: str, texts: list[str], which: NDArray[np.int64]) -> None:
        """Give each record one of `texts`, for a role that follows from another."""
        self._texts[role] = pa.array(texts, pa.string()).take(which)

    def distinct(self, role: str) -> tuple[list[str], NDArray[np.int64]]:
        return distinct(self.text(role))

    def converted(self, role: str, convert: Callable[[str], Any], dtype: Any = np.float64) -> NDArray:
        """`convert` of each cell, called once for each different text."""
        texts, which = self.distinct(role)
        return np.array([convert(text) for text in texts], dtype)[which]

    def numbers(self, role: str) -> NDArray[np.float64]:
        """NaN where there is no number. A record with other text in its place is set aside."""
        if role not in self:
            return np.full(len(self), np.nan)
        values, unreadable = parse_numbers(self.text(role), self.marks[role])
        self.set_aside(unreadable, Reason.unreadable_number)
        return values

    def prices(self, role: str) -> NDArray[np.float64]:
        """As `numbers`, for a price that vendors write as 0 when there is none."""
        values = self.numbers(role)
        self.set_aside(values < 0, Reason.implausible_value)
        return np.where(values > 0, values, np.nan)

    def line_of(self, role: str, text: str) -> int:
        return int(self.lines[pc.index(self.text(role), text).as_py()])


def distinct(texts: pa.Array) -> tuple[list[str], NDArray[np.int64]]:
    """The different texts, and which of them each entry is."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def _stacked(rows: Rows, parts: tuple[Part, ...]) -> dict[str, pa.Array]:
    fixed = ["", *{place for part in parts for place in part.values() if isinstance(place, str)}]
    cells = pa.concat_arrays([rows.cells, pa.array(fixed, pa.string())])
    position = {text: len(rows.cells) + index for index, text in enumerate(fixed)}
    texts = {}
    for role in {role for part in parts for role in part}:
        places = [part.get(role, "") for part in parts]
        columns = np.array([-1 if isinstance(place, str) else place for place in places])
        otherwise = np.array([position[place if isinstance(place, str) else ""] for place in places])
        in_row = (columns >= 0) & (columns < rows.widths[:, None])
        texts[role] = cells.take(np.where(in_row, rows.starts[:, None] + columns, otherwise).ravel())
    return texts
