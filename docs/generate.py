"""Write the references of tables and settings from their declarations. Run it with `make docs`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from pipeline.settings import Settings
from pipeline.studies.catalogue import TABLES
from pipeline.tables.schema import HistoryTable, Table

MARK = "<!-- The rest of this page is written by `make docs`. -->"
_TYPES = {"double": "float64", "date32[day]": "date32"}


def pages() -> dict[Path, str]:
    """Each page as it should be: its own opening, then the reference."""
    references = {"tables.md": _tables(), "settings.md": _section(Settings, "")}
    paths = {Path(__file__).with_name(name): lines for name, lines in references.items()}
    return {
        path: "\n".join([path.read_text().partition(MARK)[0] + MARK, *lines, ""])
        for path, lines in paths.items()
    }


def _tables() -> Iterator[str]:
    for title, is_history in (("History tables", True), ("Run tables", False)):
        yield f"\n## {title}"
        for table in TABLES.values():
            if isinstance(table, HistoryTable) == is_history:
                yield from _table(table)


def _table(table: Table) -> Iterator[str]:
    key = ", ".join(f"`{name}`" for name in table.in_run.key)
    files = f" One file a {table.period}." if isinstance(table, HistoryTable) else ""
    yield f"\n### `{table.name}`\n\n{table.description} Key: {key}.{files}\n"
    yield "| Column | Type | Unit | Meaning |\n|---|---|---|---|"
    for column in table.columns:
        kind = _TYPES.get(str(column.type), str(column.type))
        yield _row(f"`{column.name}`", kind, column.unit, column.description)


def _section(model: type[BaseModel], name: str) -> Iterator[str]:
    sections = {}
    rows = []
    for key, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            sections[key] = type(field.default)
        elif inner := [kind for kind in get_args(field.annotation) if getattr(kind, "model_fields", None)]:
            sections[f"{key}.NAME"] = inner[0]
        else:
            default = "" if field.default is None else f"`{json.dumps(to_jsonable_python(field.default))}`"
            rows.append(_row(f"`{key}`", default, field.description or ""))
    if rows:
        yield f"\n## `[{name}]`\n\n{model.__doc__}\n" if name else "\n## Top level\n"
        yield "| Key | Default | Meaning |\n|---|---|---|"
        yield from rows
    for key, section in sections.items():
        yield from _section(section, f"{name}.{key}".lstrip("."))


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text)
