"""What is decided once for a sheet and holds for all its rows."""

from dataclasses import dataclass, field

from pipeline.errors import InputError
from pipeline.ingest.columns import Header
from pipeline.ingest.layouts.layout import Layout
from pipeline.settings import Settings
from pipeline.settings.inputs import Unit


@dataclass
class Reading:
    """Filled in from the first rows. `notes` tell the user of each thing inferred instead of read."""

    source: str
    header: Header
    layout: Layout
    settings: Settings
    date_order: str | None = None
    unit: Unit | None = None
    strike_divisor: float | None = None
    security_ids: set[str] = field(default_factory=set)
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
