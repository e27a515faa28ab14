"""Excel workbooks, xlsx and xls."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline.errors import InputError
from pipeline.ingest import limits
from pipeline.ingest.formats.sheet import Rows, Sheet, SkippedFile, cell_text

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})["'][^>]*(?<!/)>""")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def check_extent(archive: zipfile.ZipFile, source: str) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away could exhaust memory."""
    for name in archive.namelist():
        if "sheet" not in name.lower():
            continue
        columns, rows, carried = 0, 0, b""
        with archive.open(name) as part:
            while chunk := part.read(8_000_000):
                cells = _FILLED_CELL.findall(carried + chunk)
                columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                rows = max([rows, *map(int, {number for _, number in cells})])
                carried = chunk[-200:]
        if columns * rows > limits.SHEET_CELLS:
            raise InputError(
                f"{source}: a sheet spans {rows:,} rows and {columns:,} columns, past the limit of "
                f"{limits.SHEET_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
            )


def workbook_sheets(path: Path, source: str) -> Iterator[Sheet | SkippedFile]:
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        for sheet in sheets:
            name = f"{source}::{sheet.name}" if len(sheets) > 1 else source
            if sheet.visible != SheetVisibleEnum.Visible:
                yield SkippedFile(name, "hidden sheet")
                continue
            values = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            rows = Rows.of([list(map(cell_text, row)) for row in values], range(1, len(values) + 1))
            yield Sheet(name, iter([rows]), optional=len(sheets) > 1)
    except BaseException as error:
        # A panic in calamine's Rust arrives as a BaseException of a class that cannot be imported.
        if isinstance(error, CalamineError | ValueError | OverflowError) or "Panic" in type(error).__name__:
            raise InputError(
                f"{source}: the workbook is damaged, or locked by a password ({error}). "
                "Save it again as a plain xlsx or CSV."
            ) from None
        raise


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
