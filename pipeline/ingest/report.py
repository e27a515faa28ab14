"""What an ingest did, or would do, with each file."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from pipeline.ingest.formats.sheet import SkippedFile
from pipeline.ingest.kinds import KINDS

Status = Literal["new", "corrected", "known"]


@dataclass(frozen=True)
class FileReport:
    """One table: a file, a member of an archive or a sheet. `corrected` also covers changed settings."""

    name: str
    layout: str
    kind: str  # chain, vol_grid, prices, rates, events or weights
    columns: dict[str, str]  # by role, the header that it was read from, or in brackets a value for all rows
    underlyings: tuple[str, ...]  # currencies, for rates
    first_date: dt.date
    last_date: dt.date
    rows_kept: int  # of the store's table: a line with a call and a put makes two
    set_aside: dict[str, int]  # lines of the file, by reason
    notes: tuple[str, ...] = ()
    fingerprint: str = ""
    status: Status = "new"


@dataclass(frozen=True)
class RefusedInput:
    """An input that was set aside whole, and left as it is."""

    name: str
    reason: str  # the message that would have stopped a command; it names the file
    new: bool  # not reported by the run before


@dataclass(frozen=True)
class IngestReport:
    files: tuple[FileReport, ...] = ()
    skipped: tuple[SkippedFile, ...] = ()
    rows_displaced: int = 0  # stored from other files before, and now in `rejects`
    refused: tuple[RefusedInput, ...] = ()

    @property
    def underlyings(self) -> tuple[str, ...]:
        """Those of which the files hold usable options, vols or prices."""
        usable = (file for file in self.files if KINDS[file.kind].market_data and file.rows_kept)
        return tuple(sorted({name for file in usable for name in file.underlyings}))
