"""The rows of one sheet that are set aside."""

from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.ingest.formats.sheet import Rows
from pipeline.ingest.kinds.kind import Parsed
from pipeline.ingest.reading import SheetReading
from pipeline.ingest.reasons import FAULTS, Reason
from pipeline.ingest.records import REASONS, Records
from pipeline.ingest.shape import repeated_headers
from pipeline.ingest.staging import Piece, stage
from pipeline.tables.inputs import REJECTS

_CONTENT_CHARACTERS = 1000


class SheetRejects:
    def __init__(self, reading: SheetReading, folder: Path) -> None:
        self.reading, self.folder = reading, folder
        self.counts: Counter[str] = Counter()
        self.rows_read = self.rows_faulty = 0
        self.first_fault: InputError | None = None
        self.anchor: tuple[str, np.datetime64] | None = None

    def stage(self, records: Records, parsed: Parsed) -> list[Piece]:
        """Raises once most rows so far are faulty, since the sheet is then misread."""
        which, reasons = _rejected(records)
        rows = records.rows[records.row[which]]
        faulty = np.isin(reasons, list(FAULTS))
        notes = faulty & (rows.filled == 1)
        notes[faulty] |= repeated_headers(rows[faulty], self.reading)
        reasons[notes], faulty = Reason.not_data.name, faulty & ~notes
        self._count_faults(records, rows[faulty], reasons[faulty])
        if self.first_fault and 2 * self.rows_faulty > self.rows_read:
            raise self.first_fault
        if (places := self._places(records, parsed)) is None or not len(which):
            return []
        names, dates = (each[which] for each in places)
        content = pc.utf8_slice_codeunits(rows.joined(), 0, _CONTENT_CHARACTERS)
        rejects = REJECTS.build(
            {
                "date": dates,
                "source": self.reading.source,
                "line": rows.lines,
                "reason": reasons,
                "content": content,
                "rows": 1,
            }
        )
        self.counts.update(reasons.tolist())
        return list(stage(self.folder, self.reading.layout.kind, names, rejects, rejected=True))

    def _count_faults(self, records: Records, faulty: Rows, reasons: NDArray[np.object_]) -> None:
        """A row counts against the file only if none of its values could be used."""
        lost = ~np.isin(faulty.lines, records.lines[records.usable])
        self.rows_read += len(records.rows)
        self.rows_faulty += len(np.unique(faulty.lines[lost]))
        if lost.any() and self.first_fault is None:
            commonest = Counter(reasons[lost].tolist()).most_common(1)[0][0]
            index = int(np.flatnonzero(lost & (reasons == commonest))[0])
            columns = ", ".join(f"{role} from {label!r}" for role, label in self.reading.columns().items())
            self.first_fault = self.reading.error(
                f"most rows {Reason[commonest].value}, such as {' | '.join(faulty.row(index))[:200]!r}. It was read "
                f"as {self.reading.layout.name}, with {columns}. Correct the file, or name its columns under "
                "[ingest.columns] in the settings.",
                int(faulty.lines[index]),
            )

    def _places(self, records: Records, parsed: Parsed) -> tuple[NDArray, NDArray] | None:
        """Each record's underlying and date. One that cannot be trusted for them borrows a neighbour's."""
        misread = [REASONS.index(reason) for reason in (Reason.wrong_cell_count, Reason.unreadable_terms)]
        placed = (parsed.names != "") & ~np.isnat(parsed.dates) & ~np.isin(records.reasons, misread)
        if placed.any():
            nearest = np.maximum.accumulate(np.where(placed, np.arange(len(records)), placed.argmax()))
            self.anchor = parsed.names[nearest[-1]], parsed.dates[nearest[-1]]
            return parsed.names[nearest], parsed.dates[nearest]
        if self.anchor is None:
            return None
        return np.full(len(records), self.anchor[0], object), np.full(len(records), self.anchor[1])


def _rejected(records: Records) -> tuple[NDArray[np.int64], NDArray[np.object_]]:
    """One record for each row and reason. A blank among other values of a wide row is no loss."""
    blank = records.reasons == REASONS.index(Reason.no_value)
    which = np.flatnonzero(~records.usable & ~(blank & np.isin(records.row, records.row[~blank])))
    _, first = np.unique(records.row[which] * len(REASONS) + records.reasons[which], return_index=True)
    which = which[first]
    return which, np.array([reason.name for reason in REASONS], object)[records.reasons[which]]
