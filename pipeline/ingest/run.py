"""Ingest: find the files, parse those that are not known, and only then merge them into the store."""

import datetime as dt
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import canonical_name
from pipeline.errors import InputError, SkewlineError
from pipeline.ingest import findings, ledger, limits
from pipeline.ingest.batch import Batch, ReadFile, sheets_of
from pipeline.ingest.continuity import Continuity
from pipeline.ingest.discovery import InputFile, discover
from pipeline.ingest.joining import Losses
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.ledger import Entry, IngestedFiles
from pipeline.ingest.levels import closes_for, closes_stamp
from pipeline.ingest.merging import Withdrawal, merge
from pipeline.ingest.naming import is_usable_name
from pipeline.ingest.parsing import ParseJob, StagedFile
from pipeline.ingest.refusals import Refusals
from pipeline.ingest.report import FileReport, IngestReport
from pipeline.ingest.unread import Unread, keep_date, sort_out
from pipeline.runtime.context import Context
from pipeline.settings import Settings

_DAY = dt.timedelta(days=1)


def ingest(
    context: Context, inputs: Sequence[str | Path], dry_run: bool = False, set_aside: bool = False
) -> IngestReport:
    """Bring `inputs` into the store, creating it.

    Bad input raises InputError and changes nothing. With `set_aside` it is reported, and the rest is ingested.
    """
    _check_underlying(context.settings)
    batch = Batch(context, Refusals(context, set_aside))
    files, skipped = discover(inputs, batch.refusals.refuse)
    stored = IngestedFiles(context.store.files)
    try:
        with tempfile.TemporaryDirectory(prefix="skewline-ingest-", ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch)
            known, unread = sort_out(files, stored, context.settings, folder, batch.refusals)
            read = batch.parse(unread)
            read += batch.parse(list(_with_other_closes(context, files, known, stored, read, folder)))
            continuity = Continuity(context, sheets_of(read))
            read = batch.with_closes(batch.with_plausible_levels(batch.under_stored_names(read, continuity)))
            fresh, displaced = _merge(context, stored, read, continuity, dry_run) if read else ({}, 0)
    except OSError as error:
        raise SkewlineError(
            f"Could not stage the inputs in {tempfile.gettempdir()}: {error.strerror or error}. "
            "Make room there or set TMPDIR, and run again."
        ) from error
    if not dry_run:
        batch.refusals.record()
    entries = [entry for file in files if (entry := fresh.get(file.source) or known.get(file.source))]
    return IngestReport(
        files=tuple(report for entry in entries for report in entry.files),
        skipped=(*skipped, *(each for entry in entries for each in entry.skipped)),
        rows_displaced=displaced,
        refused=batch.refusals.report(),
    )


def _check_underlying(settings: Settings) -> None:
    if settings.underlying is not None and not is_usable_name(canonical_name(settings.underlying)):
        raise InputError(
            f"--underlying {settings.underlying[:80]!r} is not a usable name. "
            f"Give up to {limits.NAME_CHARACTERS} printable characters."
        )


def _with_other_closes(
    context: Context,
    files: Sequence[InputFile],
    known: Mapping[str, Entry],
    stored: Mapping[str, Entry],
    read: Sequence[ReadFile],
    folder: Path,
) -> Iterator[Unread]:
    """Known files whose rows rest on closes that have come, or been corrected, since."""
    for file in files:
        entry = known.get(file.source)
        if entry is None or entry.closes is None:
            continue
        if entry.closes != closes_stamp(closes_for(context.store.history, sheets_of(read), entry.files)):
            previous = stored.get(file.source)
            settings = entry.settings_for_rereading(context.settings, keep_date(file, previous))
            job = ParseJob(file.local_copy(folder), file.source, settings, folder)
            yield Unread(file, entry.fingerprint, job, previous)


def _merge(
    context: Context, stored: IngestedFiles, read: Sequence[ReadFile], continuity: Continuity, dry_run: bool
) -> tuple[dict[str, Entry], int]:
    """The new entries of the ledger, and how many stored rows of other files were displaced."""
    if not dry_run:
        # A new store is locked only from here on, and another run may have started it meanwhile.
        files = context.store.create().files
        stored = stored or IngestedFiles(files)
        continuity.record()
        # Should the old content come back after a crash, it must not pass for known.
        unread = [file.unread for file in read]
        if corrected := {
            each.file.source: replace(each.previous, conventions="") for each in unread if each.previous
        }:
            stored.record(corrected)
    withdrawals = [each for file in read for each in _withdrawals(file.unread, file.staged)]
    pieces = [piece for sheet in sheets_of(read) for piece in sheet.pieces]
    losses = merge(context, pieces, withdrawals, write=not dry_run)
    fresh = {file.unread.file.source: _entry(file, losses) for file in read}
    if not dry_run:
        stored.record(fresh)
    return fresh, losses.stored


def _withdrawals(unread: Unread, staged: StagedFile) -> Iterator[Withdrawal]:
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
            if KINDS[old.kind].rescheduled:  # what was announced and is missing now has been called off
                last = old.last_date
        else:
            continue
        yield from (Withdrawal(old.kind, name, old.name, first, last) for name in sorted(names))


def _entry(read: ReadFile, losses: Losses) -> Entry:
    unread, staged = read.unread, read.staged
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
        closes=read.closes,
    )


def _completed(report: FileReport, unread: Unread, lost: Counter[str]) -> FileReport:
    notes = list(report.notes)
    if KINDS[report.kind].market_data:
        markets = (market_for(name, unread.job.settings) for name in report.underlyings)
        notes += [findings.assumption(market) for market in markets if market.assumed and report.rows_kept][
            :3
        ]
    if unread.previous and unread.previous.fingerprint == unread.fingerprint:
        notes.append(
            "It was read again, under other settings or beside new prices, and its earlier rows were withdrawn."
        )
    return replace(
        report,
        rows_kept=report.rows_kept - lost.total(),
        set_aside=dict(sorted((Counter(report.set_aside) + lost).items())),
        notes=tuple(notes),
        fingerprint=unread.fingerprint,
        status="corrected" if unread.previous else "new",
    )
