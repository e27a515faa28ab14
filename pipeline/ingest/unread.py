"""Sorting the input files into those that are known and those that must be read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.errors import InputError
from pipeline.ingest.discovery import InputFile, content_fingerprint
from pipeline.ingest.ledger import Entry, IngestedFiles
from pipeline.ingest.parsing import ParseJob
from pipeline.ingest.refusals import Refusals
from pipeline.settings import Settings


@dataclass(frozen=True)
class Unread:
    """A file that is new, changed, or to be read under other settings."""

    file: InputFile
    fingerprint: str
    job: ParseJob
    previous: Entry | None


def sort_out(
    files: Sequence[InputFile],
    stored: IngestedFiles,
    settings: Settings,
    folder: Path,
    refusals: Refusals,
) -> tuple[dict[str, Entry], list[Unread]]:
    """The files that are known, here or under the same name elsewhere, and the others."""
    known, unread = {}, []
    for file in files:
        previous = stored.get(file.source)
        try:
            fingerprint, path = _fingerprint(file, previous, folder)
            same = previous or stored.copy_of(file.source, fingerprint)
            own = settings
            if same and same.fingerprint == fingerprint:
                own = same.settings_for_rereading(settings, keep_date(file, previous))
                if same.is_current(own):
                    known[file.source] = _as_known(same, settings)
                    continue
            if not refusals.still_refused(file.source, fingerprint):
                job = ParseJob(path or file.local_copy(folder), file.source, own, folder)
                unread.append(Unread(file, fingerprint, job, previous))
        except InputError as error:
            refusals.refuse(file.source, error)
    return known, unread


def keep_date(file: InputFile, previous: Entry | None) -> bool:
    """A nightly --date is for the night's new file, not for the folder's old ones."""
    return file.listed and previous is not None


def _fingerprint(file: InputFile, previous: Entry | None, folder: Path) -> tuple[str, Path | None]:
    """With the local copy, if it took one."""
    if previous and file.etag and file.etag == previous.etag:
        return previous.fingerprint, None
    path = file.local_copy(folder)
    return content_fingerprint(path, file.source), path


def _as_known(entry: Entry, settings: Settings) -> Entry:
    notes: tuple[str, ...] = ()
    if "date" in entry.options and settings.date and entry.options["date"] != settings.date.isoformat():
        notes = (f"It keeps its date, {entry.options['date']}. Name the file itself to give it another.",)
    return replace(
        entry, files=tuple(replace(file, status="known", notes=file.notes + notes) for file in entry.files)
    )
