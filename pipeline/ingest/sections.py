"""Tables in sections, each under a line that says something of all its rows, and under the header again."""

from collections.abc import Callable

import numpy as np

from pipeline.ingest.columns import Header, plain
from pipeline.ingest.formats.sheet import Rows
from pipeline.ingest.layouts.layout import Part
from pipeline.ingest.records import Records


class Sections:
    """Follows the sections from block to block. `read` gives a line's values by role, or None for other lines."""

    def __init__(self, header: Header, read: Callable[[str], dict[str, str] | None]) -> None:
        self.names, self.read = header.names, read
        self.current = (read(" ".join(header.titles[-1])) if header.titles else None) or {}

    def records(self, rows: Rows, parts: tuple[Part, ...]) -> Records:
        """The records of the rows of data, with their sections' values."""
        sections, section_of = [self.current], np.full(len(rows), -1)
        for index in range(len(rows)):
            cells = rows.row(index)
            if (values := self.read(" ".join(cells))) is not None:
                sections.append(values)
            elif list(map(plain, cells)) != self.names:
                section_of[index] = len(sections) - 1
        self.current = sections[-1]
        records = Records(rows[section_of >= 0], parts)
        for role in {role for section in sections for role in section}:
            texts = [section.get(role, "") for section in sections]
            records.supply(role, texts, section_of[section_of >= 0][records.row])
        return records
