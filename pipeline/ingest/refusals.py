"""Inputs that cannot be read. One stops a command; a scheduled run sets it aside and goes on."""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from pipeline.errors import InputError
from pipeline.ingest.ledger import METHOD_VERSION
from pipeline.ingest.report import RefusedInput
from pipeline.runtime.context import Context
from pipeline.runtime.fingerprint import fingerprint

REFUSED = "refused.json"


@dataclass(frozen=True)
class Attempt:
    stamp: str  # of the content and the settings; empty where the fault may lie outside the file
    reason: str


_FORMAT = TypeAdapter(dict[str, Attempt])


class Refusals:
    """The record spares parsing a bad file every night, and tells a new fault from one that was reported."""

    def __init__(self, context: Context, set_aside: bool) -> None:
        self.store, self.set_aside = context.store, set_aside
        self.options = context.settings.model_dump_json(include={"ingest", "underlying", "date", "markets"})
        self.earlier = self._read() if set_aside else {}
        self.now: dict[str, Attempt] = {}

    def refuse(self, source: str, error: InputError, content: str = "") -> None:
        """`content` is the file's fingerprint, if the fault is in the file alone."""
        if not self.set_aside:
            raise error
        self.now[source] = Attempt(content and self._stamp(content), str(error))

    def still_refused(self, source: str, content: str) -> bool:
        attempt = self.earlier.get(source)
        if attempt is None or attempt.stamp != self._stamp(content):
            return False
        self.now[source] = attempt
        return True

    def report(self) -> tuple[RefusedInput, ...]:
        return tuple(
            RefusedInput(source, attempt.reason, new=attempt != self.earlier.get(source))
            for source, attempt in sorted(self.now.items())
        )

    def record(self) -> None:
        if self.now != self.earlier and self.store.exists():
            self.store.files.write(REFUSED, _FORMAT.dump_json(dict(sorted(self.now.items()))) + b"\n")

    def _stamp(self, content: str) -> str:
        return fingerprint(METHOD_VERSION, self.options, content)

    def _read(self) -> Mapping[str, Attempt]:
        try:
            return _FORMAT.validate_json(self.store.files.read(REFUSED) or b"{}")
        except ValidationError:
            return {}  # then each file is tried and reported again, which loses nothing
