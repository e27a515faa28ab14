"""What `manifest.json` says about a run."""

import datetime as dt
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

# The command that made a run: `run`, or that of a study.
Kind = str
OVERNIGHT: Kind = "run"

Status = Literal["published", "breached", "failed"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class StoredFile(Record):
    sha256: str
    bytes: int


class Work(Record):
    """Days that a stage computed, and days that it found current."""

    computed: int
    reused: int


class UnderlyingOutcome(Record):
    """How one underlying fared. `breached` results are in the run, but `latest` does not point at them."""

    underlying: str
    status: Status
    date: dt.date | None = None
    reasons: tuple[str, ...] = ()
    work: dict[str, Work] = {}

    @property
    def problems(self) -> list[str]:
        verb = "breached a gate" if self.status == "breached" else self.status
        return [f"{self.underlying} {verb}: {reason}" for reason in self.reasons]


class Manifest(Record):
    run_id: str
    kind: Kind
    created: dt.datetime
    synthetic: bool
    seed: int | None
    underlyings: tuple[UnderlyingOutcome, ...]
    settings: dict[str, Any]
    spec: dict[str, Any] | None = None
    versions: dict[str, str]
    inputs: dict[str, str]
    set_aside: dict[str, str] = {}  # why a scheduled run left out an input, by its name
    study_errors: dict[str, str] = {}  # why a study over all underlyings failed, by its name
    report_error: str | None = None
    files: dict[str, StoredFile] = {}

    @property
    def problems(self) -> list[str]:
        """Everything that makes this run less than a success."""
        found = [problem for outcome in self.underlyings for problem in outcome.problems]
        found += [f"The {name} study failed: {reason}" for name, reason in self.study_errors.items()]
        return [*found, f"The report failed: {self.report_error}"] if self.report_error else found


class Latest(Record):
    """`latest/<underlying>.json`."""

    underlying: str
    run_id: str
    date: dt.date | None
    path: str
