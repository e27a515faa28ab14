"""Parsing the files of one ingest, and what they need of each other and of the store."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pipeline.errors import InputError
from pipeline.ingest.continuity import Continuity
from pipeline.ingest.levels import check_level, closes_for, closes_stamp
from pipeline.ingest.parsing import ParseJob, StagedFile, StagedSheet, parse_file
from pipeline.ingest.reading import Known
from pipeline.ingest.refusals import Refusals
from pipeline.ingest.unread import Unread
from pipeline.runtime.context import Context
from pipeline.runtime.reach import map_within_reach


@dataclass(frozen=True)
class ReadFile:
    unread: Unread
    staged: StagedFile

    @property
    def closes(self) -> str | None:
        """A stamp of the closes that it was read with; None if it needs none."""
        wanted = any(sheet.wants_closes for sheet in self.staged.sheets)
        return closes_stamp(self.unread.job.known.closes) if wanted else None


@dataclass(frozen=True)
class Batch:
    context: Context
    refusals: Refusals

    def parse(self, unread: Sequence[Unread]) -> list[ReadFile]:
        jobs, fanout = [each.job for each in unread], self.context.fanout
        attempt = _attempt if self.refusals.set_aside else parse_file
        results = map_within_reach(fanout, "ingest", attempt, jobs, lambda job: (job.path, job.folder))
        results = fanout.progress.tracked("ingest", results, [1] * len(jobs), "files")
        read = []
        for each, result in zip(unread, results, strict=True):
            if isinstance(result, StagedFile):
                read.append(ReadFile(each, result))
            else:
                alone = each.job.known == Known()
                self.refusals.refuse(each.file.source, InputError(result), each.fingerprint if alone else "")
        return read

    def under_stored_names(self, read: Sequence[ReadFile], continuity: Continuity) -> list[ReadFile]:
        known = {}
        for file in read:
            try:
                names = [continuity.names_for(sheet) for sheet in file.staged.sheets]
                known[file.unread.file] = Known(
                    names={name: to for each in names for name, to in each.items()}
                )
            except InputError as error:
                self.refusals.refuse(file.unread.file.source, error)
        return self._told([(file, known[file.unread.file]) for file in read if file.unread.file in known])

    def with_plausible_levels(self, read: Sequence[ReadFile]) -> list[ReadFile]:
        """The latest file is judged first: of two that disagree, one is enough to refuse."""
        kept, sheets = list(read), sheets_of(read)
        for file in reversed(read):
            try:
                for sheet in file.staged.sheets:
                    check_level(self.context.store.history, sheet, sheets)
            except InputError as error:
                self.refusals.refuse(file.unread.file.source, error)
                kept.remove(file)
                sheets = sheets_of(kept)
        return kept

    def with_closes(self, read: Sequence[ReadFile]) -> list[ReadFile]:
        history, sheets = self.context.store.history, sheets_of(read)
        wanting = ([sheet.report for sheet in file.staged.sheets if sheet.wants_closes] for file in read)
        closes = (closes_for(history, sheets, reports) for reports in wanting)
        return self._told(
            [
                (file, replace(file.unread.job.known, closes=own))
                for file, own in zip(read, closes, strict=True)
            ]
        )

    def _told(self, files: Sequence[tuple[ReadFile, Known]]) -> list[ReadFile]:
        """In the same order, with those read again that are told something new."""
        anew = {
            file.unread.file: replace(file.unread, job=replace(file.unread.job, known=known))
            for file, known in files
            if known != file.unread.job.known
        }
        read = {file.unread.file: file for file, _ in files if file.unread.file not in anew}
        read |= {file.unread.file: file for file in self.parse(list(anew.values()))}
        return [read[file.unread.file] for file, _ in files if file.unread.file in read]


def sheets_of(read: Iterable[ReadFile]) -> list[StagedSheet]:
    return [sheet for file in read for sheet in file.staged.sheets]


def _attempt(job: ParseJob) -> StagedFile | str:
    """The reason for a refusal comes back as a value, since an error would end the other files' tasks."""
    try:
        return parse_file(job)
    except InputError as error:
        return str(error)
