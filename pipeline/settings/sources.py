"""Where settings come from. A flag beats a `SKEWLINE_*` variable, which beats the file, which beats the default."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.settings import Settings
from pipeline.settings.documents import read_toml, validate

_PREFIX = "SKEWLINE_"
_CONFIG = "SKEWLINE_CONFIG"
_NOT_SETTINGS = (_CONFIG, "SKEWLINE_TEST_DATA")
# Kubernetes sets variables like these for every service, and ours are called skewline-something.
_SERVICE_LINKS = ("_SERVICE_HOST", "_PORT")


def load_settings(config: Path | None = None, flags: Mapping[str, Any] | None = None) -> Settings:
    """`flags` holds only those given, with sections as nested mappings."""
    config = config_file(config)
    layers = {str(config): read_toml(config)} if config else {}
    layers[f"{_PREFIX}* variables"] = _from_environment(os.environ)
    layers["command line"] = dict(flags or {})
    values: dict[str, Any] = {}
    for layer in layers.values():
        values = _overlay(values, layer)
    return validate(Settings, values, " and ".join(source for source, layer in layers.items() if layer))


def config_file(given: Path | None) -> Path | None:
    return given or (Path(os.environ[_CONFIG]) if os.environ.get(_CONFIG) else None)


def _from_environment(environment: Mapping[str, str]) -> dict[str, Any]:
    """SKEWLINE_GATES__MAX_VOL_JUMP is `max_vol_jump` in the section `gates`. Lists are written as in TOML."""
    values: dict[str, Any] = {}
    for name, text in sorted(environment.items()):
        is_setting = name.startswith(_PREFIX) and name not in _NOT_SETTINGS
        if not is_setting or not text or any(link in name for link in _SERVICE_LINKS):
            continue
        try:
            value: Any = tomllib.loads(f"value = {text}")["value"] if text[0] in "[{" else text
        except tomllib.TOMLDecodeError as error:
            raise InputError(f'{name} is not a list as TOML writes one, such as ["1M", "3M"].') from error
        for key in reversed(name.removeprefix(_PREFIX).lower().split("__")):
            value = {key: value}
        values = _overlay(values, value)
    return values


def _overlay(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _overlay(merged[key], value) if both_tables else value
    return merged
