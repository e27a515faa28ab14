"""The record of ingested files, by which a known one is skipped without being parsed."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pipeline.conventions.markets import market_for
from pipeline.conventions.underlyings import without_exchange
from pipeline.ingest.formats.sheet import SkippedFile
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.report import FileReport
from pipeline.runtime.fingerprint import fingerprint
from pipeline.settings import Settings
from pipeline.store.files import Files, StorageError

LEDGER = "ingested.json"

# Raise it when the same bytes and settings would give other rows.
METHOD_VERSION = 3


@dataclass(frozen=True)
class Entry:
    """The latest content that was read at one location."""

    fingerprint: str
    etag: str | None
    unstated: tuple[str, ...]
    options: dict[str, Any]
    conventions: str  # empty while a correction is being merged
    files: tuple[FileReport, ...]
    skipped: tuple[SkippedFile, ...]
    closes: str | None = None  # a stamp of those that its rows rest on, if any do

    def settings_for_rereading(self, settings: Settings, keep_date: bool) -> Settings:
        """`settings`, with what the file was once told and is not told now."""
        told = self.options | options(settings, set(self.unstated) - ({"date"} if keep_date else set()))
        flags = {name: told.pop(name) for name in ("underlying", "date") if name in told}
        again = Settings.model_validate({**flags, "ingest": told})
        return settings.model_copy(update={name: getattr(again, name) for name in (*flags, "ingest")})

    def is_current(self, settings: Settings) -> bool:
        same_options = options(settings, self.unstated) == self.options
        return same_options and conventions(settings, self.files) == self.conventions


def options(settings: Settings, unstated: Collection[str]) -> dict[str, Any]:
    """The settings that decide how a file is read."""
    flags = settings.model_dump(mode="json", include=set(unstated), exclude_none=True)
    return settings.ingest.model_dump(mode="json", exclude_defaults=True) | flags


def conventions(settings: Settings, files: Iterable[FileReport]) -> str:
    """Rows that were set aside for want of a calendar depend on all that the settings name."""
    names = {name for file in files if KINDS[file.kind].by_underlying for name in file.underlyings}
    if any("unknown_market" in file.set_aside for file in files):
        names |= settings.markets.keys()
    names |= {key for key in settings.markets if without_exchange(key) in names}
    return fingerprint(METHOD_VERSION, [market_for(name, settings) for name in sorted(names)])


_FORMAT = TypeAdapter(dict[str, Entry])


def read_ledger(files: Files) -> dict[str, Entry]:
    try:
        return _FORMAT.validate_json(files.read(LEDGER) or b"{}")
    except ValidationError as error:
        raise StorageError(
            f"{files.url(LEDGER)} is damaged. Delete it, and inputs will be read again."
        ) from error


def write_ledger(files: Files, entries: Mapping[str, Entry]) -> None:
    files.write(LEDGER, _FORMAT.dump_json(dict(sorted(entries.items()))) + b"\n")
