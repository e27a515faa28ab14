"""Ingest: find the files, parse those that are not known, and only then merge them into the store."""

import datetime as dt
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import canonical_name
from pipeline.errors import InputError, SkewlineError
from pipeline.ingest import findings, ledger, limits
from pipeline.ingest.discovery import InputFile, content_fingerprint, discover
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.ledger import Entry
from pipeline.ingest.levels import check_levels
from pipeline.ingest.merging import Losses, Withdrawal, merge
from pipeline.ingest.naming import is_usable_name
from pipeline.ingest.parsing import ParseJob, StagedFile, parse_file
from pipeline.ingest.report import FileReport, IngestReport
from pipeline.runtime.context import Context
from pipeline.settings import Settings

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class _Unread:
    """A file that is new, changed, or to be read under other settings."""

    file: InputFile
    fingerprint: str
    job: ParseJob
    previous: Entry | None


def ingest(context: Context, inputs: Sequence[str | Path], dry_run: bool = False) -> IngestReport:
    """Bring `inputs` into the store, creating it. Bad input raises InputError and changes nothing."""
    _check_underlying(context.settings)
    files, skipped = discover(inputs)
    stored = ledger.read_ledger(context.store.files)
    try:
        with tempfile.TemporaryDirectory(prefix="skewline-ingest-", ignore_cleanup_errors=True) as folder:
            known, unread = _sort_out(files, stored, context.settings, Path(folder))
            fresh, displaced = _read(context, unread, dry_run) if unread else ({}, 0)
    except OSError as error:
        raise SkewlineError(
            f"Could not stage the inputs in {tempfile.gettempdir()}: {error.strerror or error}. "
            "Make room there or set TMPDIR, and run again."
        ) from error
    entries = [fresh.get(file.source) or known[file.source] for file in files]
    return IngestReport(
        files=tuple(report for entry in entries for report in entry.files),
        skipped=(*skipped, *(each for entry in entries for each in entry.skipped)),
        rows_displaced=displaced,
    )


def _check_underlying(settings: Settings) -> None:
    if settings.underlying is not None and not is_usable_name(canonical_name(settings.underlying)):
        raise InputError(
            f"--underlying {settings.underlying[:80]!r} is not a usable name. "
            f"Give up to {limits.NAME_CHARACTERS} printable characters."
        )


def _sort_out(
    files: Sequence[InputFile], stored: Mapping[str, Entry], settings: Settings, folder: Path
) -> tuple[dict[str, Entry], list[_Unread]]:
    """The files that are known, here or under the same name elsewhere, and the others."""
    copies = {(PurePosixPath(source).name, entry.fingerprint): entry for source, entry in stored.items()}
    known, unread = {}, []
    for file in files:
        previous, path = stored.get(file.source), None
        if previous and file.etag and file.etag == previous.etag:
            fingerprint = previous.fingerprint
        else:
            path = file.local_copy(folder)
            fingerprint = content_fingerprint(path, file.source)
        same = previous or copies.get((PurePosixPath(file.source).name, fingerprint))
        own = settings
        if same and same.fingerprint == fingerprint:
            # A nightly --date is for the night's new file, not for the folder's old ones.
            own = same.settings_for_rereading(settings, keep_date=file.listed and previous is not None)
            if same.is_current(own):
                known[file.source] = _as_known(same, settings)
                continue
        job = ParseJob(path or file.local_copy(folder), file.source, own, folder)
        unread.append(_Unread(file, fingerprint, job, previous))
    return known, unread


def _as_known(entry: Entry, settings: Settings) -> Entry:
    notes: tuple[str, ...] = ()
    if "date" in entry.options and settings.date and entry.options["date"] != settings.date.isoformat():
        notes = (f"It keeps its date, {entry.options['date']}. Name the file itself to give it another.",)
    return replace(
        entry, files=tuple(replace(file, status="known", notes=file.notes + notes) for file in entry.files)
    )


def _read(context: Context, unread: Sequence[_Unread], dry_run: bool) -> tuple[dict[str, Entry], int]:
    """The new entries of the ledger, and how many stored rows of other files were displaced."""
    jobs, fanout = [each.job for each in unread], context.fanout
    staged = list(fanout.map("ingest", parse_file, jobs) if fanout.shares_disk else map(parse_file, jobs))
    sheets = [sheet for file in staged for sheet in file.sheets]
    check_levels(context.store.history, sheets)

    if not dry_run:
        # A new store is locked only from here on, and another run may have started it meanwhile.
        stored = ledger.read_ledger(context.store.create().files)
        # Should the old content come back after a crash, it must not pass for known.
        if corrected := {
            each.file.source: replace(each.previous, conventions="") for each in unread if each.previous
        }:
            ledger.write_ledger(context.store.files, stored | corrected)
    withdrawals = [each for pair in zip(unread, staged, strict=True) for each in _withdrawals(*pair)]
    losses = merge(
        context, [piece for sheet in sheets for piece in sheet.pieces], withdrawals, write=not dry_run
    )
    fresh = {each.file.source: _entry(each, file, losses) for each, file in zip(unread, staged, strict=True)}
    if not dry_run:
        ledger.write_ledger(context.store.files, stored | fresh)
    return fresh, losses.stored


def _withdrawals(unread: _Unread, staged: StagedFile) -> Iterator[Withdrawal]:
    """The same bytes read anew replace all their rows. New bytes drop only days inside both versions' spans."""
    if unread.previous is None:
        return
    reports = {sheet.report.name: sheet.report for sheet in staged.sheets}
    for old in unread.previous.files:
        new = reports.get(old.name)
        if unread.previous.fingerprint == unread.fingerprint:
            names, first, last = set(old.underlyings), old.first_date, old.last_date
        elif new and new.kind == old.kind:
            names = set(old.underlyings) & set(new.underlyings)
            first, last = max(old.first_date, new.first_date) + _DAY, min(old.last_date, new.last_date) - _DAY
        else:
            continue
        yield from (Withdrawal(old.kind, name, old.name, first, last) for name in sorted(names))


def _entry(unread: _Unread, staged: StagedFile, losses: Losses) -> Entry:
    settings = unread.job.settings
    files = tuple(
        _completed(sheet.report, unread, losses.incoming[sheet.report.name]) for sheet in staged.sheets
    )
    unstated = tuple(sorted({name for sheet in staged.sheets for name in sheet.unstated}))
    return Entry(
        fingerprint=unread.fingerprint,
        etag=unread.file.etag,
        unstated=unstated,
        options=ledger.options(settings, unstated),
        conventions=ledger.conventions(settings, files),
        files=files,
        skipped=staged.skipped,
    )


def _completed(report: FileReport, unread: _Unread, lost: Counter[str]) -> FileReport:
    notes = list(report.notes)
    if KINDS[report.kind].market_data:
        markets = (market_for(name, unread.job.settings) for name in report.underlyings)
        notes += [findings.assumption(market) for market in markets if market.assumed and report.rows_kept][
            :3
        ]
    if unread.previous and unread.previous.fingerprint == unread.fingerprint:
        notes.append("It was read again under other settings, and its earlier rows were withdrawn.")
    return replace(
        report,
        rows_kept=report.rows_kept - lost.total(),
        set_aside=dict(sorted((Counter(report.set_aside) + lost).items())),
        notes=tuple(notes),
        fingerprint=unread.fingerprint,
        status="corrected" if unread.previous else "new",
    )
