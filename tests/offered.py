"""Everything that a user's script can name: commands and flags, settings, tables and columns."""

from typing import get_args

import typer


def offered(app, settings, tables):
    """One line for each name, with its kind of value."""
    lines = list(_settings(settings, ""))
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            takes = "switch" if getattr(parameter, "is_flag", False) else "value"
            spellings = parameter.opts if parameter.param_type_name == "option" else ["ARGUMENT"]
            lines += [f"command {name} {spelling} {takes}" for spelling in spellings]
    for table in tables.values():
        lines += [f"table {table.name} {column.name} {column.type}" for column in table.columns]
    return sorted(lines)


def _settings(model, prefix):
    for key, field in model.model_fields.items():
        yield f"setting {prefix}{key}"
        for kind in (field.annotation, *get_args(field.annotation)):
            if getattr(kind, "model_fields", None):
                yield from _settings(kind, f"{prefix}{key}.")
