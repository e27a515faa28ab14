"""The base of every table in a settings or spec file."""

from pydantic import BaseModel, ConfigDict


class TomlTable(BaseModel):
    """Immutable and strict about names: an unknown key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)
