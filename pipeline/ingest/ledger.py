"""The record of ingested files, by which a known one is skipped without being parsed."""

import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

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


_ENTRY, _ALL = TypeAdapter(Entry), TypeAdapter(dict[str, Entry])
_LINE = re.compile(rb'("[^"\\]*(?:\\.[^"\\]*)*"):(\{.*\}),?\n')


class IngestedFiles(Mapping[str, Entry]):
    """By location. A desk adds a hundred thousand a year, so each has a line, parsed only when it is asked for."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._texts: dict[str, bytes] = {}
        content = files.read(LEDGER) or b"{}"
        with self._reporting_damage():
            place = len(b"{\n")
            while line := _LINE.match(content, place):
                self._texts[from_json(line[1])], place = line[2], line.end()
            if not content.startswith(b"{\n") or content[place:] != b"}\n":  # laid out in any other way
                self._texts = {
                    name: _ENTRY.dump_json(each) for name, each in _ALL.validate_json(content).items()
                }

    def __getitem__(self, source: str) -> Entry:
        with self._reporting_damage():
            return _ENTRY.validate_json(self._texts[source])

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def copy_of(self, source: str, fingerprint: str) -> Entry | None:
        """The same content under the same name, in any folder."""
        mark, namesakes = fingerprint.encode(), self._by_name.get(source.rpartition("/")[2], [])
        likely = (self[each] for each in reversed(namesakes) if mark in self._texts[each])
        return next((entry for entry in likely if entry.fingerprint == fingerprint), None)

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        sources: dict[str, list[str]] = {}
        for source in self:
            sources.setdefault(source.rpartition("/")[2], []).append(source)
        return sources

    def record(self, entries: Mapping[str, Entry]) -> None:
        self._texts |= {source: _ENTRY.dump_json(entry) for source, entry in entries.items()}
        content = io.BytesIO()
        for number, source in enumerate(sorted(self._texts)):
            content.write(b"%s\n%s:%s" % (b"," if number else b"{", to_json(source), self._texts[source]))
        content.write(b"\n}\n" if self._texts else b"{\n}\n")
        self._files.write(LEDGER, content.getvalue())

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise StorageError(
                f"{self._files.url(LEDGER)} is damaged. Delete it, and inputs will be read again."
            ) from error
