"""What is decided once for a sheet and holds for all its rows."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from pipeline.errors import InputError
from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.layout import Layout
from pipeline.settings import Settings
from pipeline.settings.inputs import Unit


@dataclass(frozen=True)
class Known:
    """What the store and the other inputs add to a file. Few files need it, and those are read a second time."""

    closes: Mapping[tuple[str, dt.date], float] = field(default_factory=dict)  # by underlying and day
    names: Mapping[str, str] = field(default_factory=dict)  # under which its underlyings are already stored


@dataclass
class SheetReading:
    """Filled in from the first rows. `notes` tell the user of each thing inferred instead of read."""

    source: str
    header: Header
    layout: Layout
    settings: Settings
    known: Known
    wants_closes: bool = False
    delta_side: str | None = None
    date_order: str | None = None
    unit: Unit | None = None
    strike_divisor: float | None = None
    security_ids: set[str] = field(default_factory=set)
    listed_in_us: set[str] = field(default_factory=set)  # underlyings whose names say so
    notes: list[str] = field(default_factory=list)
    unstated: set[str] = field(default_factory=set)  # of `underlying` and `date`, which flags can supply

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.source}{'' if line is None else f', line {line}'}: {message}")

    def label(self, role: str) -> str:
        """The header of the role's column in the first part, or the text that stands for one."""
        place = self.layout.parts[0].get(role, "")
        return place if isinstance(place, str) else self.header.label(place)

    def columns(self) -> dict[str, str]:
        """By role, the header that it is read from, or in brackets a value for all rows."""
        parts = self.layout.parts
        columns = {}
        for role, place in parts[0].items():
            others = len({part.get(role) for part in parts}) - 1
            label = self.label(role) if isinstance(place, int) else f"({place})"
            columns[role] = f"{label} and {others} more" if others else label
        return columns
