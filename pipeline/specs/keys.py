"""Reading a section's keys while noting which were used, and with what values."""

import dataclasses
import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pipeline.errors import InputError
from pipeline.settings.table import TomlTable

Built = TypeVar("Built")

_REQUIRED: Any = dataclasses.MISSING
# The keys that decide which of a section's others are used.
_CHOICES = {"world": ("world.model",), "position": ("position.structure",), "sizing": ("sizing.rule",)}


class Refusal(ValueError):
    """A scenario or a trade cannot be set up. The message names the key; the caller adds the file."""


class Keys:
    """`used` ends up with every key that shapes the scenario, defaults included, by its column's name."""

    def __init__(self, name: str, section: TomlTable) -> None:
        self._name, self._given = name, vars(section)
        self.used: dict[str, Any] = {}

    def given(self, key: str) -> bool:
        return self._given.get(key) is not None

    def take(self, key: str, default: Any = _REQUIRED, wanted_by: str = "") -> Any:
        """The key's value. `default` may be a function, which is called only if it is needed."""
        value = self._given.get(key)
        if value is None:
            if default is _REQUIRED:
                raise Refusal(f"{wanted_by or 'a scenario'} needs `{self._name}.{key}`. Add it")
            value = default() if callable(default) else default
        return self.note(key, value)

    def note(self, key: str, value: Any) -> Any:
        if key in self._given:
            self.used[f"{self._name}_{key.rstrip('_')}"] = value
        return value

    def choose(self, key: str, options: Mapping[str, Built], default: Any = _REQUIRED) -> tuple[str, Built]:
        """The name under `key`, and what it stands for."""
        name = self.take(key, default)
        if name not in options:
            close = difflib.get_close_matches(name.lower(), options, n=1)
            hint = f"Did you mean `{close[0]}`? " if close else ""
            raise Refusal(
                f"`{self._name}.{key}`: `{name}` is not known. {hint}Choose from {', '.join(options)}"
            )
        return name, options[name]

    def build(
        self,
        key: str,
        kinds: Mapping[str, type[Built]],
        default: str,
        supplies: Mapping[str, Callable[[], Any]],
    ) -> Built:
        """The dataclass that `key` names. Each field is the key of its name, or else supplied, or its default."""
        name, kind = self.choose(key, kinds, default)
        fields = dataclasses.fields(kind)  # type: ignore[arg-type]
        user = f'{self._name}.{key} = "{name}"'
        try:
            values = {
                each.name: self.take(each.name, supplies.get(each.name, each.default), user)
                for each in fields
            }
        except Unavailable as error:
            raise Refusal(f"{user} {error}") from error
        return kind(**values)


class Unavailable(ValueError):
    """What a supply raises. The message completes a sentence that starts with whatever asked for it."""


def refuse_idle_keys(names: Iterable[str], used: Sequence[Mapping[str, Any]], source: str) -> None:
    """A key may serve some scenarios of a grid and not others. One that serves none is a mistake.

    `names` are as `section.key`, and `used` has each scenario's columns.
    """
    for name in names:
        if "." in name and not any(name.replace(".", "_") in columns for columns in used):
            choices = _CHOICES.get(
                name.partition(".")[0], ("position.structure", "hedge.rule", "hedge.trigger")
            )
            chosen = ", ".join(
                f"{choice} = {' or '.join(values)}"
                for choice in choices
                if (
                    values := sorted({columns.get(choice.replace(".", "_")) or "" for columns in used} - {""})
                )
            )
            raise InputError(
                f"{source}: `{name}` has no effect with {chosen}. Remove it, or change that choice."
            )
