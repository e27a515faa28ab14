"""What was read from the inputs, and what was not."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from flows.blocks import at_most
from pipeline.ingest import FileReport, IngestReport
from pipeline.ingest.reasons import Reason
from pipeline.report.blocks import Block

_MOST_ROWS, _MOST_NOTES = 8, 8


def ingest_blocks(report: IngestReport, dry_run: bool) -> Iterator[Block]:
    alike = _alike(report, by_underlying=True)
    if len(alike) > _MOST_ROWS:
        alike = _alike(report, by_underlying=False)
    header = ("Input", "Layout", "Underlying", "From", "To", "Rows", "Status")
    title = "Inputs (a dry run: nothing was stored)" if dry_run else "Inputs"
    yield Block(title, header, [_row(files) for files in alike.values()], list(_notes(report)))
    if dry_run:
        for files in alike.values():
            yield Block(
                f"Columns of {_named(files)}", ("Meaning", "Read from"), list(files[0].columns.items())
            )


def _alike(report: IngestReport, by_underlying: bool) -> dict[tuple, list[FileReport]]:
    alike: dict[tuple, list[FileReport]] = {}
    for file in report.files:
        key = file.layout, file.underlyings if by_underlying else (), file.status, *file.columns.items()
        alike.setdefault(key, []).append(file)
    return alike


def _row(files: Sequence[FileReport]) -> tuple[str, ...]:
    return (
        _named(files),
        files[0].layout,
        ", ".join(at_most(3, sorted({name for file in files for name in file.underlyings}))),
        str(min(file.first_date for file in files)),
        str(max(file.last_date for file in files)),
        f"{sum(file.rows_kept for file in files):,}",
        files[0].status,
    )


def _notes(report: IngestReport) -> Iterator[str]:
    """Known files were reported when they were new."""
    yield from (f"Set aside, until it or the settings change: {each.reason}" for each in report.refused)
    read = [file for file in report.files if file.status != "known"]
    for code, count in sum((Counter(file.set_aside) for file in read), Counter()).most_common():
        where = _named([file for file in read if code in file.set_aside])
        yield f"In `rejects`, {count:,} from {where}: rows that {Reason[code].value}."
    if report.rows_displaced:
        yield f"Moved to `rejects`: {report.rows_displaced:,} stored rows that these files replace."
    noted: dict[str, list[FileReport]] = {}
    for file in read:
        for note in file.notes:
            noted.setdefault(note, []).append(file)
    yield from at_most(_MOST_NOTES, [f"{_named(files)}: {note}" for note, files in noted.items()])
    yield from at_most(_MOST_NOTES, [f"Skipped {each.name}: {each.reason}." for each in report.skipped])


def _named(files: Sequence[FileReport]) -> str:
    first = PurePosixPath(files[0].name).name
    return first if len(files) == 1 else f"{first} and {len(files) - 1} more"
