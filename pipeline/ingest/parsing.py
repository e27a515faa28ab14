"""The first phase: one input file, read block by block into staged pieces. The store is not touched."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.ingest import limits, spelling
from pipeline.ingest.detection import UnrecognisedError, detect
from pipeline.ingest.formats.containers import Unpacker
from pipeline.ingest.formats.sheet import Rows, Sheet, SkippedFile
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.kinds.kind import Parsed
from pipeline.ingest.reading import Known, SheetReading
from pipeline.ingest.reasons import Reason
from pipeline.ingest.records import Records
from pipeline.ingest.rejects import SheetRejects
from pipeline.ingest.report import FileReport
from pipeline.ingest.sections import Sections
from pipeline.ingest.shape import Shape
from pipeline.ingest.staging import Piece, stage
from pipeline.ingest.statements import as_one_table
from pipeline.settings import Settings

_BLOCK_RECORDS = 400_000


@dataclass(frozen=True)
class ParseJob:
    path: Path
    source: str
    settings: Settings
    folder: Path
    known: Known = field(default_factory=Known)


@dataclass(frozen=True)
class StagedSheet:
    report: FileReport
    pieces: tuple[Piece, ...]
    unstated: frozenset[str]
    wants_closes: bool
    listed_in_us: frozenset[str]


@dataclass(frozen=True)
class StagedFile:
    sheets: tuple[StagedSheet, ...]
    skipped: tuple[SkippedFile, ...]


def parse_file(job: ParseJob) -> StagedFile:
    size = job.path.stat().st_size
    unpacker = Unpacker(job.folder, job.settings.ingest.encoding, limits.expansion_limit(size))
    sheets, skipped, passed_over = [], [], []
    found = unpacker.sheets(job.path, job.source)
    try:
        for sheet in found:
            if isinstance(sheet, SkippedFile):
                skipped.append(sheet)
                continue
            try:
                sheets.append(_SheetParser(as_one_table(sheet), job).parse())
            except UnrecognisedError as error:
                if not sheet.optional:
                    raise
                passed_over.append(error)
                skipped.append(SkippedFile(sheet.source, "no known layout"))
    except UnicodeError:
        raise InputError(
            f"{job.source}: the text is cut short or not in the encoding that it marks. Save it as UTF-8."
        ) from None
    finally:
        found.close()
    if not sheets:
        raise passed_over[0] if passed_over else InputError(f"{job.source}: holds no table. Check the file.")
    return StagedFile(tuple(sheets), tuple(skipped))


class _SheetParser:
    def __init__(self, sheet: Sheet, job: ParseJob) -> None:
        first = next(sheet.blocks, Rows.of([], []))
        header, layout = detect(sheet.source, first, job.settings.ingest.model_dump()["columns"])
        self.sheet, self.folder, self.kind = sheet, job.folder, KINDS[layout.kind]
        self.reading = SheetReading(
            sheet.source, header, layout, job.settings, job.known, notes=list(layout.notes)
        )
        self.body = header.below[layout.more_header_rows :]
        if not len(self.body):
            raise UnrecognisedError(
                f"{sheet.source}: there is a header but no rows. Download or export it again."
            )
        self.shape = Shape.of(len(header.labels), int(first.widths[len(header.titles)]), self.body)
        self.sections = Sections(header, layout.section) if layout.section else None
        self.marks: dict[str, str] | None = None
        self.pieces: list[Piece] = []
        self.rejects = SheetRejects(self.reading, job.folder)

    def parse(self) -> StagedSheet:
        for rows in self._blocks():
            if not len(records := self._records(rows)):
                continue
            with np.errstate(all="ignore"):  # absurd values are set aside, not warned of
                parsed = self.kind.parse(records, self.reading)
            self._stage_usable(records, parsed)
            self.pieces += self.rejects.stage(records, parsed)
        self._review()
        self._refuse_nothing_usable()
        unstated, in_us = frozenset(self.reading.unstated), frozenset(self.reading.listed_in_us)
        return StagedSheet(self._report(), tuple(self.pieces), unstated, self.reading.wants_closes, in_us)

    def _review(self) -> None:
        for target in sorted({piece.target for piece in self.pieces if not piece.rejected}):
            if self.kind.review and (review := self.kind.review(target.name, self.reading)):
                own = [piece for piece in self.pieces if piece.target == target and not piece.rejected]
                resolved = review(pa.concat_tables(piece.load() for piece in own))
                self.pieces = [piece for piece in self.pieces if piece.target != target or piece.rejected]
                for rows, rejected in ((resolved.kept, False), (resolved.rejects, True)):
                    names = np.full(rows.num_rows, target.name, object)
                    self.pieces += stage(self.folder, target.kind, names, rows, rejected)
                self.rejects.counts.update(resolved.rejects["reason"].to_pylist())

    def _refuse_nothing_usable(self) -> None:
        """A scheduled download also runs on holidays, so a file of one is no error."""
        if not self.pieces:
            raise self.reading.error("there is a header but no row of data. Download or export it again.")
        commonest = Reason[self.rejects.counts.most_common(1)[0][0]] if self.rejects.counts else None
        blank_curve = self.reading.layout.kind == "rates" and commonest is Reason.no_value
        holiday = commonest is Reason.not_a_trading_day or blank_curve
        if commonest and not holiday and all(piece.rejected for piece in self.pieces):
            raise self.reading.error(f"no row can be used: they {commonest.value}. Check the file.")

    def _blocks(self) -> Iterator[Rows]:
        height = max(1, _BLOCK_RECORDS // len(self.reading.layout.parts))
        for rows in chain([self.body], self.sheet.blocks):
            self.shape.check_ending(rows, self.reading)
            yield from (rows[start : start + height] for start in range(0, len(rows), height))

    def _records(self, rows: Rows) -> Records:
        parts = self.reading.layout.parts
        records = self.sections.records(rows, parts) if self.sections else Records(rows, parts)
        records.set_aside(self.shape.misfits(records.rows)[records.row], Reason.wrong_cell_count)
        if self.marks is None:
            self.marks = spelling.decimal_marks(
                records, self.reading, self.kind.numbers, self.sheet.point_by_default
            )
            self.reading.date_order = spelling.date_order(records, self.reading)
        records.marks = self.marks
        return records

    def _stage_usable(self, records: Records, parsed: Parsed) -> None:
        kind, usable = self.reading.layout.kind, records.usable
        columns = {"date": parsed.dates, **parsed.values}
        kept = {
            name: each.filter(usable) if isinstance(each, pa.Array) else each[usable]
            for name, each in columns.items()
        }
        rows = self.kind.staged.build(kept | {"source": self.sheet.source})
        rows = rows.append_column("line", pa.array(records.lines[usable]))
        self.pieces += stage(self.folder, kind, parsed.names[usable], rows, rejected=False)

    def _report(self) -> FileReport:
        days: list[dt.date] = [day for piece in self.pieces for day in (piece.days[0], piece.days[-1])]
        kept = [piece for piece in self.pieces if not piece.rejected]
        return FileReport(
            name=self.sheet.source,
            layout=self.reading.layout.name,
            kind=self.reading.layout.kind,
            columns=self.reading.columns(),
            underlyings=tuple(sorted({piece.target.name for piece in kept or self.pieces})),
            first_date=min(days),
            last_date=max(days),
            rows_kept=sum(piece.rows for piece in kept),
            set_aside=dict(sorted(self.rejects.counts.items())),
            notes=tuple(self.reading.notes),
        )
