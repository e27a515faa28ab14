"""Delimited text in any encoding, with any separator and any line ends."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.ingest import limits
from pipeline.ingest.formats.sheet import Rows, Sheet

BLOCK_CHARACTERS = 4_000_000
CUT_SHORT = (
    "the file ends in the middle of this row, so it was cut short. Download or copy it again, or if the row is "
    "whole, put a line end after it."
)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = "\t;|,"  # the comma is last because it is also found inside numbers
_SPACES = " "
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def open_text(path: Path) -> io.TextIOWrapper:
    """Bytes that are not UTF-8 come through as surrogates, for `recode`."""
    with path.open("rb") as file:
        start = file.read(400)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    errors = "strict" if encoding else "surrogateescape"
    return io.TextIOWrapper(path.open("rb"), encoding or "utf-8-sig", errors)


def recode(text: str, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess. Digits and most headers are the same in every guess."""
    if text.isascii() or not _NOT_UTF8.search(text):
        return text, False
    return text.encode(errors="surrogateescape").decode(encoding or "cp1252", "replace"), encoding is None


def text_sheet(path: Path, source: str, encoding: str | None) -> Sheet:
    texts = _texts(path, source)
    first = next(texts, "")
    separator = _separator(first)
    return Sheet(source, _blocks(chain([first], texts), separator, source, encoding), separator == ",")


def _texts(path: Path, source: str) -> Iterator[str]:
    """Runs of whole lines that end outside quotation marks."""
    with open_text(path) as file:
        while text := file.read(BLOCK_CHARACTERS):
            text += file.readline(limits.LINE_CHARACTERS + 1)
            if text.count('"') % 2:
                text += _rest_of_cell(file)
            if "\0" in text:
                raise InputError(
                    f"{source}: holds binary data, so it is damaged or not a table. "
                    "Give CSV, TSV, JSON, xlsx or Parquet, plain or in gzip or zip."
                )
            yield text


def _rest_of_cell(file: io.TextIOWrapper) -> str:
    lines: list[str] = []
    while len(lines) < limits.TITLE_ROWS and (line := file.readline(limits.LINE_CHARACTERS + 1)):
        lines.append(line)
        if line.count('"') % 2:
            break
    return "".join(lines)


def _separator(text: str) -> str:
    lines = re.sub(r'"[^"\n]*"', "", text[: limits.LINE_CHARACTERS]).split("\n")[: 3 * limits.TITLE_ROWS]
    lines = [line.strip() for line in lines if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    if most * 10 < len(lines) and sum(_SPACES in line for line in lines) * 2 > len(lines):
        return _SPACES
    return next(mark for mark in _SEPARATORS if counts[mark] >= 0.7 * most)


def _blocks(texts: Iterator[str], separator: str, source: str, encoding: str | None) -> Iterator[Rows]:
    first_line = 1
    for raw in texts:
        text, guessed = recode(raw, encoding)
        lines = pc.split_pattern(pa.array([text]), "\n").flatten()
        too_long = np.flatnonzero(pc.utf8_length(lines).to_numpy() > limits.LINE_CHARACTERS)
        if len(too_long):
            raise InputError(
                f"{source}, line {first_line + too_long[0]}: longer than the limit of "
                f"{limits.LINE_CHARACTERS:,} characters. Check that the file is a table with a row on each line."
            )
        if lines[-1].as_py().count('"') % 2 and text.count('"') % 2:
            raise InputError(f"{source}, line {first_line + len(lines) - 1}: {CUT_SHORT}")
        if '"' in text:
            rows = _quoted_rows(text, separator, first_line, source)
        else:
            rows = Rows.of(_split(lines, separator), first_line + np.arange(len(lines)))
        yield replace(rows, guessed_encoding=guessed, unterminated=not text.endswith("\n"))
        first_line += len(lines) - 1


def _split(lines: pa.Array, separator: str) -> pa.ListArray:
    if separator == _SPACES:
        return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    return pc.split_pattern(lines, separator)


def _quoted_rows(text: str, separator: str, first_line: int, source: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines, line = [], [], first_line
    try:
        for row in reader:
            rows.append(row)
            lines.append(line)
            line = first_line + reader.line_num
            if line - lines[-1] > 1 and _swallows_rows(row, separator):
                raise csv.Error
    except csv.Error:
        place = lines[-1] if rows and _swallows_rows(rows[-1], separator) else line
        raise InputError(
            f"{source}, line {place}: a quotation mark opens a cell that runs on over later rows. "
            "Close or remove it."
        ) from None
    return Rows.of(rows, lines)


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell with line ends in it holds what look like further rows of data."""
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(
        line.count(separator) >= max(1, len(row) - 1) and re.search(r"\d\d", line) for line in later_lines
    )
