"""The kinds of value that a spec's keys take. A key is declared once, and so is its column in the results."""

import datetime as dt
from collections.abc import Collection, Iterator
from typing import Annotated, Any, get_args

import pyarrow as pa
from pydantic import BeforeValidator, Field

from pipeline.settings.table import TomlTable
from pipeline.tables.schema import Column

MAX_STEPS = 25_200
MAX_MATURITY = 30.0
MAX_VOL = 5.0
ANNUAL = "annual decimal"

_TYPES = {float: pa.float64(), int: pa.int64(), bool: pa.bool_(), dt.date: pa.date32()}


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _as_decimal(limit: float) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, int | float) and abs(value) > limit:
            raise ValueError(f"{value:g} is past the limit of {limit:g}. Write it as a decimal: 0.05 for 5%")
        return _not_a_flag(value)

    return BeforeValidator(check)


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]
Vol = Annotated[float, _as_decimal(MAX_VOL)]
Rate = Annotated[float, _as_decimal(1.0)]


def key(unit: str, description: str, **limits: Any) -> Any:
    """An optional key. Its unit and description also serve its column in the results."""
    return Field(None, description=description, json_schema_extra={"unit": unit}, **limits)


def key_columns(section: str, model: type[TomlTable], but: Collection[str] = ()) -> Iterator[Column]:
    """A column for each key of a spec's section. A list is stored as text."""
    for name, field in model.model_fields.items():
        if name in but:
            continue
        kind = get_args(field.annotation)[0]
        kind = next(iter(get_args(kind)), kind)  # the type inside Annotated
        extra: Any = field.json_schema_extra
        arrow_type = _TYPES.get(kind, pa.string())
        yield Column(f"{section}_{field.alias or name}", arrow_type, extra["unit"], field.description or "")
