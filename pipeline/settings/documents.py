"""Reading TOML settings and spec files, and telling their author what is wrong with them."""

import codecs
import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pipeline.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

MAX_BYTES = 10_000_000


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, however an editor saved it."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes, so not a TOML file for skewline.")
    try:
        return _parse(content)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line.") from error
    except RecursionError as error:
        raise InputError(f"{path}: its lists or tables are nested too deeply.") from error


def validate(model: type[Model], values: Mapping[str, Any], source: str) -> Model:
    """`values` as a `model`, or an error that names each wrong key of `source`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = dict.fromkeys(_explain(model, problem) for problem in error.errors())
        raise InputError(f"{source}: {'; '.join(problems)}") from error


def _parse(content: bytes) -> dict[str, Any]:
    """A legacy code page is harmless in comments, as are no-break spaces pasted from a web page."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16") if wide else content.decode("utf-8-sig", "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        document = tomllib.loads(text.replace("\u00a0", " "))
    if not wide and "\ufffd" in repr(document):
        content.decode("utf-8")  # raises, with the place
    return document


def _explain(model: type[BaseModel], problem: ErrorDetails) -> str:
    place = ".".join(str(part) for part in problem["loc"])
    if problem["type"] != "extra_forbidden":
        cause = problem["msg"].removeprefix("Value error, ")
        return f"`{place}`: {cause}" if place else cause
    known = _keys_at(model, problem["loc"][:-1])
    if close := difflib.get_close_matches(str(problem["loc"][-1]).lower(), known, n=1):
        return f"unknown key `{place}` (did you mean `{close[0]}`?)"
    return f"unknown key `{place}` (known: {', '.join(known)})"


def _keys_at(model: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    for part in place:
        if isinstance(part, str) and part in model.model_fields:
            model = _section_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
